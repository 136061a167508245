using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Types;

namespace Warpline.Processes;

/// <summary>
/// A signal that may be fired again and again. It resumes the processes that wait for it at that moment.
/// </summary>
public sealed class Trigger : ISelfSaving
{
    private readonly RequestLine<Firing> waiting = new();

    /// <summary>How many wait for it.</summary>
    public int Waiting => waiting.Count;

    /// <summary>Waits until it is next fired.</summary>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Waitable Wait([CallerLineNumber] int line = 0) => new Firing(this, line);

    /// <summary>Resumes all that wait, in the order in which they began to.</summary>
    public void Fire()
    {
        while (FireOne())
        {
            continue;
        }
    }

    /// <summary>Resumes the one that has waited longest. Returns whether there was one.</summary>
    public bool FireOne()
    {
        if (waiting.First is not { } first)
        {
            return false;
        }

        ProcessScheduler scheduler = ProcessScheduler.Current;
        waiting.Leave(scheduler, first);
        first.Complete(scheduler);
        return true;
    }

    private sealed class Firing(Trigger trigger, int line) : Waitable(line)
    {
        internal override string Describe(Func<object, string> nameOf) => At(nameOf(trigger));

        private protected override void OnBegin(ProcessScheduler scheduler) => trigger.waiting.Join(scheduler, this);

        private protected override void OnWithdrawn(ProcessScheduler scheduler) =>
            trigger.waiting.Leave(scheduler, this);
    }
}
