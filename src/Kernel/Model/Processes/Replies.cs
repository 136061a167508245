using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Types;

namespace Warpline.Processes;

/// <summary>A message whose sender waits for a <see cref="Reply{T}"/>.</summary>
/// <typeparam name="T">What it asks.</typeparam>
public readonly record struct Request<T>
{
    private readonly int asker;
    private readonly int number;

    internal Request(T value, int from, int asker, int number)
    {
        Value = value;
        From = from;
        this.asker = asker;
        this.number = number;
    }

    /// <summary>What it asks.</summary>
    public T Value { get; }

    /// <summary>The sender's index in its group, by which an outport array can reach it.</summary>
    public int From { get; }

    /// <summary>The message to send back.</summary>
    public Reply<TAnswer> Reply<TAnswer>(TAnswer answer) => new(answer, asker, number);
}

/// <summary>The answer to a <see cref="Request{T}"/>.</summary>
/// <typeparam name="T">The answer.</typeparam>
public readonly record struct Reply<T>
{
    internal Reply(T value, int asker, int number)
    {
        Value = value;
        Asker = asker;
        Number = number;
    }

    /// <summary>The answer.</summary>
    public T Value { get; }

    internal int Asker { get; }

    internal int Number { get; }
}

/// <summary>
/// An inport for the replies to a component's requests; mark it with <see cref="InportAttribute"/>. It gives each to
/// the process that asked. It drops one that is for another component, or that nothing waits for any more.
/// </summary>
/// <typeparam name="T">The answers.</typeparam>
public sealed class Replies<T> : ISelfSaving
{
    private readonly Map<int, Answer> open = new();
    private int asked;

    [Hyperion.Ignore]
    private long mark;

    /// <summary>Sends a request now, and returns the wait for its answer.</summary>
    /// <param name="port">Where to send it.</param>
    /// <param name="question">What it asks.</param>
    /// <param name="delay">The time that it takes to arrive.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Waitable<T> Ask<TQuestion>(
        Outport<Request<TQuestion>> port,
        TQuestion question,
        double delay = 0,
        [CallerLineNumber] int line = 0
    )
    {
        ProcessScheduler scheduler = ProcessScheduler.Current;
        Component owner = scheduler.Owner;
        scheduler.Touch(this, ref mark);
        int number = unchecked(asked++);
        port.Send(new Request<TQuestion>(question, owner.Id - owner.Group.First, owner.Id, number), delay);
        var answer = new Answer(this, number, line);
        answer.Begin(scheduler);
        return answer;
    }

    internal void Receive(ProcessScheduler scheduler, Reply<T> reply)
    {
        if (reply.Asker == scheduler.Owner.Id && open.TryGetValue(reply.Number, out Answer? answer))
        {
            open.Remove(reply.Number);
            answer.Receive(scheduler, reply.Value);
        }
    }

    private sealed class Answer(Replies<T> replies, int number, int line) : Waitable<T>(line)
    {
        private T value = default!;

        private protected override T Value => value;

        public void Receive(ProcessScheduler scheduler, T answer)
        {
            Touch(scheduler);
            value = answer;
            Complete(scheduler);
        }

        internal override string Describe(Func<object, string> nameOf) => At($"a reply on {nameOf(replies)}");

        private protected override void OnBegin(ProcessScheduler scheduler) => replies.open[number] = this;

        private protected override void OnWithdrawn(ProcessScheduler scheduler) => replies.open.Remove(number);
    }
}
