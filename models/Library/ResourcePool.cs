namespace Warpline.Library;

/// <summary>
/// Units that items hold while they go through other components. An item that comes to <c>Acquire</c> leaves by
/// <c>Granted</c> once it has its units; none overtakes the head of the line. One that comes to <c>Release</c> gives
/// them back, and leaves by <c>Released</c> if that is connected. Statistics: <c>wait</c>, <c>length</c> and
/// <c>busy</c>.
/// </summary>
/// <typeparam name="T">What holds the units.</typeparam>
/// <param name="units">How many there are.</param>
/// <param name="demand">How many an item takes and gives back. With none, 1.</param>
/// <param name="priority">Lower is granted first. With none, first come is first granted.</param>
public sealed partial class ResourcePool<T>(
    int units,
    [Constant] Func<T, int>? demand = null,
    Func<T, double>? priority = null
) : WaitingLine<T>(priority)
{
    private readonly int units = Arguments.AtLeast(1, units);
    private int held;

    [Outport]
    private partial Outport<T> Granted { get; }

    [Outport(Optional = true)]
    private partial Outport<T> Released { get; }

    [Statistic]
    private partial Level Length { get; }

    [Statistic]
    private partial Level Busy { get; }

    [Inport]
    private void Acquire(T item)
    {
        int wanted = DemandOf(item);
        if (wanted < 0 || wanted > units)
        {
            throw new InvalidOperationException($"An item asks for {wanted} units of a pool of {units}.");
        }

        Join(item);
        Grant();
    }

    [Inport]
    private void Release(T item)
    {
        int back = DemandOf(item);
        if (back < 0 || back > held)
        {
            throw new InvalidOperationException($"An item gives back {back} units while {held} are held.");
        }

        held -= back;
        Released.Send(item);
        Grant();
    }

    private int DemandOf(T item) => demand?.Invoke(item) ?? 1;

    private void Grant()
    {
        while (Waiting > 0 && DemandOf(Head) <= units - held)
        {
            held += DemandOf(Head);
            Granted.Send(Leave().Item);
        }

        Length.Set(Waiting);
        Busy.Set(held);
    }
}
