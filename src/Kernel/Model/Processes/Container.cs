using System.Runtime.CompilerServices;
using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>
/// An amount of something, such as fuel in a tank. Those who put and those who take are each served strictly in order
/// of arrival.
/// </summary>
public sealed class Container : Facility
{
    private readonly RequestLine<Transfer> putting = new();
    private readonly RequestLine<Transfer> taking = new();

    /// <summary>A container with a capacity and a first level.</summary>
    public Container(double capacity = double.PositiveInfinity, double level = 0)
    {
        if (!(capacity > 0 && level >= 0 && level <= capacity && double.IsFinite(level)))
        {
            throw new ArgumentException("A container needs a capacity above 0, and a level from 0 to that.");
        }

        Capacity = capacity;
        Level = level;
    }

    /// <summary>The most that it holds.</summary>
    public double Capacity { get; }

    /// <summary>How much it holds now.</summary>
    public double Level { get; private set; }

    /// <inheritdoc/>
    public override int Waiting => putting.Count + taking.Count;

    private protected override (double Used, double Capacity) Occupancy => (Level, Capacity);

    /// <summary>Waits until there is room for an amount, and adds it.</summary>
    /// <param name="amount">From 0 to the capacity.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Waitable Put(double amount, [CallerLineNumber] int line = 0) =>
        new Transfer(this, putting, Checked(amount), line);

    /// <summary>Waits until it holds an amount, and removes it.</summary>
    /// <param name="amount">From 0 to the capacity.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Waitable Take(double amount, [CallerLineNumber] int line = 0) =>
        new Transfer(this, taking, -Checked(amount), line);

    /// <summary>Adds an amount if that needs no wait. Returns whether it did.</summary>
    public bool TryAdd(double amount) => TryChange(putting, Checked(amount));

    /// <summary>Removes an amount if that needs no wait. Returns whether it did.</summary>
    public bool TryTake(double amount) => TryChange(taking, -Checked(amount));

    private double Checked(double amount) =>
        amount >= 0 && amount <= Capacity && double.IsFinite(amount)
            ? amount
            : throw new RuleException($"An amount for this container must be from 0 to {Capacity}, not {amount}.");

    /// <summary>Compared like this, a put of the capacity less the level always fits, however it is rounded.</summary>
    private bool Allows(double change) => change <= Capacity - Level && -change <= Level;

    private bool TryChange(RequestLine<Transfer> line, double change)
    {
        if (line.Count > 0 || !Allows(change))
        {
            return false;
        }

        ProcessScheduler scheduler = ProcessScheduler.Current;
        Change(scheduler, change);
        Serve(scheduler);
        return true;
    }

    private void Change(ProcessScheduler scheduler, double change)
    {
        Touch(scheduler);
        Level = change == Capacity - Level ? Capacity : Math.Min(Capacity, Level + change);
    }

    private void Serve(ProcessScheduler scheduler)
    {
        while (TryServe(scheduler, taking) || TryServe(scheduler, putting))
        {
            continue;
        }

        RecordLevels(scheduler);
    }

    private bool TryServe(ProcessScheduler scheduler, RequestLine<Transfer> line)
    {
        if (line.First is not { } first || !Allows(first.Change))
        {
            return false;
        }

        line.Leave(scheduler, first);
        Change(scheduler, first.Change);
        if (line == taking)
        {
            RecordWait(scheduler, first.Since);
        }

        first.Complete(scheduler);
        return true;
    }

    private sealed class Transfer(Container container, RequestLine<Transfer> queue, double change, int line)
        : Waitable(line)
    {
        public double Change => change;

        public double Since { get; private set; }

        internal override string Describe(Func<object, string> nameOf) =>
            At(change > 0 ? $"room in {nameOf(container)}" : $"enough in {nameOf(container)}");

        private protected override void OnBegin(ProcessScheduler scheduler)
        {
            Since = scheduler.Now;
            queue.Join(scheduler, this);
            container.Serve(scheduler);
        }

        private protected override void OnWithdrawn(ProcessScheduler scheduler)
        {
            queue.Leave(scheduler, this);
            container.Serve(scheduler);
        }
    }
}
