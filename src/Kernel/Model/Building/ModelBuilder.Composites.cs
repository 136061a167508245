using Warpline.Plans;

namespace Warpline;

// Composites, and ports that stand for several.
public sealed partial class ModelBuilder
{
    internal ModelDescription Description => description;

    /// <summary>
    /// Adds a composite, or a whole model, and builds it. Its parts are named like <c>site.router</c>.
    /// </summary>
    public T AddComposite<T>(string name, T composite)
        where T : Composite => description.Nesting.Add(name, 1, _ => composite, single: true)[0];

    /// <summary>
    /// Adds numbered composites, and builds them. Their parts are named like <c>site[2].router</c>, and have their
    /// statistics merged under <c>site.router</c>.
    /// </summary>
    public IReadOnlyList<T> AddComposites<T>(string name, int count, Func<int, T> create)
        where T : Composite => description.Nesting.Add(name, count, create, single: false);

    /// <summary>One inport that stands for several: each of them gets every message.</summary>
    public InportRef<T> Join<T>(params IEnumerable<InportRef<T>> inports) =>
        new(Join(inports.Select(port => port.Endpoint)));

    /// <summary>One outport that stands for several: a link from it is a link from each of them.</summary>
    public OutportRef<T> Join<T>(params IEnumerable<OutportRef<T>> outports) =>
        new(Join(outports.Select(port => port.Endpoint)));

    private Endpoint Join(IEnumerable<Endpoint> ports)
    {
        Endpoint[] all = [.. ports.SelectMany(port => port.Parts)];
        foreach (Endpoint port in all)
        {
            description.Own(port.Member.Group);
        }

        return all.Length > 0
            ? new Endpoint(all[0].Member, new JoinedPort(all), Endpoint.Whole)
            : throw new ModelException("Join needs at least one port.");
    }
}
