using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>Something that happens once, when the model says so. Any number of processes may await it.</summary>
/// <typeparam name="T">The value that they get.</typeparam>
public sealed class Promise<T> : Waitable<T>
{
    private T value = default!;
    private Exception? error;

    /// <summary>A promise that is not kept yet.</summary>
    public Promise()
        : base(line: 0) { }

    internal override Exception? Error => error;

    private protected override T Value => value;

    /// <summary>Resumes all who await it, now or later, with a value.</summary>
    public void Succeed(T result) => End(result, failure: null);

    /// <summary>Makes all who await it, now or later, throw an exception.</summary>
    public void Fail(Exception failure) => End(default!, failure);

    internal override string Describe(Func<object, string> nameOf) => nameOf(this);

    private protected override void OnBegin(ProcessScheduler scheduler) { }

    private void End(T result, Exception? failure)
    {
        if (State == WaitState.Done)
        {
            throw new InvalidOperationException("This promise has ended already. Make a new one, or use a Trigger.");
        }

        ProcessScheduler scheduler = ProcessScheduler.Current;
        Touch(scheduler);
        value = result;
        error = failure;
        Complete(scheduler);
    }
}
