using Warpline.Plans;

namespace Warpline;

/// <summary>
/// Collects a model's description. Factories and wiring functions are kept, and called later on whichever node
/// needs them, perhaps more than once and on several threads; they must depend only on the index.
/// </summary>
public sealed partial class ModelBuilder
{
    private readonly ModelDescription description;

    internal ModelBuilder(ModelDescription description) => this.description = description;

    /// <summary>The run's seed, for a structure that is itself random.</summary>
    /// <remarks>In a fork it is still the first run's, so that the structure stays.</remarks>
    public long Seed => description.Seed;

    /// <summary>The end time of a run that gives none. By default a run goes on until no event is left.</summary>
    public double Until
    {
        get => description.Until;
        set => description.Until = value;
    }

    /// <summary>
    /// How many zero-delay events may cause one another before the run fails as a loop. The default is 100,000.
    /// </summary>
    public int MaxZeroDelayChain
    {
        get => description.MaxZeroDelayChain;
        set =>
            description.MaxZeroDelayChain = value is >= 1 and <= 16_000_000
                ? value
                : throw new ModelException("MaxZeroDelayChain must be from 1 to 16,000,000.");
    }

    /// <summary>
    /// Whether a large immutable payload's digest is made of its parts' digests. A part that many different messages
    /// share is then digested once, wherever it lies in them. It changes the fingerprint and nothing else. The default
    /// is false.
    /// </summary>
    public bool DigestPayloadsByParts
    {
        get => description.DigestPayloadsByParts;
        set => description.DigestPayloadsByParts = value;
    }

    /// <summary>
    /// Ends the run at the event that makes a rule hold, such as <c>desk.served >= 1000</c>. The figure may be a
    /// <c>count</c> over the group, or the <c>max</c> or <c>min</c> of any member.
    /// </summary>
    public void StopWhen(string rule) => description.StopRules.Add(rule);

    /// <summary>Adds one component.</summary>
    public IComponentRef<T> Add<T>(string name, Func<T> create)
        where T : Component => new GroupRef<T>(description.Add(name, 1, typeof(T), _ => create(), single: true))[0];

    /// <summary>
    /// Adds numbered components, which may be of different subclasses. Their statistics are merged under the group's
    /// name.
    /// </summary>
    public IGroup<T> AddGroup<T>(string name, int count, Func<int, T> create)
        where T : Component => new GroupRef<T>(description.Add(name, count, typeof(T), create, single: false));

    /// <summary>Links an outport to an inport. Call it again for one to many, or many to one.</summary>
    /// <param name="from">The outport. For an array with no index, its next unused element.</param>
    /// <param name="to">The inport.</param>
    /// <param name="lookahead">
    /// A promise that no message on this link has a shorter delay. It makes some protocols faster.
    /// </param>
    public void Connect<T>(OutportRef<T> from, InportRef<T> to, double lookahead = 0) =>
        description.Connect(from.Endpoint, to.Endpoint, lookahead);

    /// <summary>Links each member's outport to the inport that a function of its index gives.</summary>
    /// <param name="from">The members' outport.</param>
    /// <param name="to">The inport for each index.</param>
    /// <param name="lookahead">A promise that no message on these links has a shorter delay.</param>
    public void Connect<T>(GroupOutport<T> from, Func<int, InportRef<T>> to, double lookahead = 0) =>
        description.Connect(from.First, (index, links) =>
            links.Add(new Wire(Endpoint.Whole, to(index).Endpoint, lookahead))
        );

    /// <summary>
    /// Links each member's outport to several inports. An array's elements take them in turn; a plain outport sends to
    /// them all.
    /// </summary>
    /// <param name="from">The members' outport.</param>
    /// <param name="to">The inports for each index.</param>
    /// <param name="lookahead">A promise that no message on these links has a shorter delay.</param>
    public void Connect<T>(GroupOutport<T> from, Func<int, IEnumerable<InportRef<T>>> to, double lookahead = 0) =>
        description.Connect(from.First, (index, links) =>
            links.AddRange(to(index).Select(inport => new Wire(Endpoint.Whole, inport.Endpoint, lookahead)))
        );

    /// <summary>Links each member's outport to an inport, with a lookahead of its own.</summary>
    /// <param name="from">The members' outport.</param>
    /// <param name="to">The inport for each index.</param>
    /// <param name="lookahead">For each index, a promise that no message on its link has a shorter delay.</param>
    public void Connect<T>(GroupOutport<T> from, Func<int, InportRef<T>> to, Func<int, double> lookahead) =>
        description.Connect(from.First, (index, links) =>
            links.Add(new Wire(Endpoint.Whole, to(index).Endpoint, lookahead(index)))
        );

    /// <summary>
    /// Makes element k of every member's outport array reach member k of a group. All-to-all then costs no links.
    /// </summary>
    /// <param name="from">The members' outport array.</param>
    /// <param name="to">The inport of the group to address.</param>
    /// <param name="lookahead">A promise that no message sent this way has a shorter delay.</param>
    public void ConnectIndexed<T>(GroupOutport<T> from, GroupInport<T> to, double lookahead = 0) =>
        description.Connect(from.First, (_, links) => links.Add(new Wire(Wire.Indexed, to.First, lookahead)));

    /// <summary>Makes element k of one outport array reach member k of a group.</summary>
    /// <param name="from">The outport array.</param>
    /// <param name="to">The inport of the group to address.</param>
    /// <param name="lookahead">A promise that no message sent this way has a shorter delay.</param>
    public void ConnectIndexed<T>(OutportRef<T> from, GroupInport<T> to, double lookahead = 0) =>
        description.Connect(from.Endpoint with { Element = Wire.Indexed }, to.First, lookahead);

    /// <summary>
    /// Gives each statistic of a group a copy for each category, such as a class of customer. A handler records to it
    /// through <c>For(category)</c>, and the result names it <c>group.category.name</c>.
    /// </summary>
    /// <param name="group">The group.</param>
    /// <param name="categories">Their names.</param>
    /// <param name="except">The statistics that get no copies.</param>
    public void Categorise(
        IGroup<Component> group,
        IEnumerable<string> categories,
        IEnumerable<string>? except = null
    ) => description.Categorise(group.Plan, categories, except);

    /// <inheritdoc cref="Categorise(IGroup{Component}, IEnumerable{string}, IEnumerable{string}?)"/>
    /// <param name="component">A component from <see cref="Add"/>.</param>
    /// <param name="categories">Their names.</param>
    /// <param name="except">The statistics that get no copies.</param>
    public void Categorise(
        IComponentRef<Component> component,
        IEnumerable<string> categories,
        IEnumerable<string>? except = null
    ) => description.Categorise(component.Member.Group, categories, except);

    /// <summary>Overrides automatic placement for a group. Placement changes speed, never results.</summary>
    /// <param name="group">The group.</param>
    /// <param name="lp">Given a member's index and the number of LPs, its LP, from 0.</param>
    public void Place(IGroup<Component> group, Func<int, int, int> lp) => description.Own(group.Plan).Placement = lp;

    /// <summary>Overrides automatic placement for one component.</summary>
    /// <param name="component">A component from <see cref="Add"/>.</param>
    /// <param name="lp">Given the number of LPs, its LP, from 0.</param>
    public void Place(IComponentRef<Component> component, Func<int, int> lp) =>
        description.Pins[component.Member.Id] = lp;

    /// <summary>Puts two components on one LP, whatever the placement.</summary>
    public void KeepTogether(IComponentRef<Component> a, IComponentRef<Component> b) =>
        description.Together.Add((a.Member.Id, b.Member.Id));

    /// <summary>Tells placement how much work each member of a group is expected to be. The default is 1.</summary>
    public void Weigh(IGroup<Component> group, Func<int, double> weight) => description.Own(group.Plan).Weight = weight;
}
