using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>A wait until a test of the component's state holds.</summary>
internal sealed class Condition(Func<bool> test, int line) : Waitable(line)
{
    public bool Holds => test();

    internal override string Describe(Func<object, string> nameOf) => At("a condition");

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        if (Holds)
        {
            Complete(scheduler);
        }
        else
        {
            scheduler.Watch(this);
        }
    }

    private protected override void OnWithdrawn(ProcessScheduler scheduler) => scheduler.Unwatch(this);
}
