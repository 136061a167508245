namespace Warpline.Tests.States;

/// <summary>A member of an all-to-all network with no lookahead, so that Time Warp rolls it back often.</summary>
/// <typeparam name="T">What the members send.</typeparam>
internal abstract partial class MeshNode<T> : Component
{
    [Outport]
    protected partial OutportArray<T> Out { get; }

    [Statistic]
    protected partial Tally Seen { get; }

    protected override void Start() => Pass(First());

    protected abstract T First();

    protected abstract void Take(T message);

    protected void Pass(T message) => Out[Random.Next(Out.Count)].Send(message, Random.Exponential(1));

    [Inport]
    private void In(T message) => Take(message);
}

internal static class Mesh
{
    public static Model Of<T>(Func<int, MeshNode<T>> create, double until = 30) =>
        Model.Create(model =>
        {
            IGroup<MeshNode<T>> nodes = model.AddGroup("node", 8, create);
            model.ConnectIndexed(nodes.Out, nodes.In);
            model.Until = until;
        });
}
