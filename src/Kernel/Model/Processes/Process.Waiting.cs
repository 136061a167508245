using System.Runtime.CompilerServices;
using Warpline.CompilerServices;

namespace Warpline.Processes;

// What any code may use while a component's event runs. The source generator gives a component the methods under
// their plain names.
public abstract partial class Process
{
    /// <summary>The simulated time.</summary>
    public static double Now => ProcessScheduler.Current.Now;

    /// <summary>Random numbers that depend only on the run's seed and the event being handled.</summary>
    public static ref RandomStream Random => ref ProcessScheduler.Current.Owner.Context.Random;

    /// <summary>The spawned process whose code is running; null in a handler.</summary>
    public static Process? Current => ProcessScheduler.Current.Running?.Root;

    /// <summary>
    /// Starts a process beside the caller, and returns it. It first runs in this event, after those that are ready
    /// already. A request may be spawned too, so that nothing need wait for it.
    /// </summary>
    /// <param name="process">The process or request.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public static T Spawn<T>(T process, [CallerLineNumber] int line = 0)
        where T : Waitable
    {
        process.Detach(ProcessScheduler.Current, line);
        return process;
    }

    /// <summary>Ends the run when the present event has been handled, if that event commits.</summary>
    /// <param name="reason">Why, for the result.</param>
    public static void StopRun(string reason) => ProcessScheduler.Current.Owner.Context.Stop(reason);

    /// <summary>Waits for a time, which counts from this call.</summary>
    /// <param name="delay">At least 0.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    public static Waitable Wait(double delay, int priority = 0) =>
        Alarm.After(ProcessScheduler.Current, delay, priority);

    /// <summary>Waits for a time that is drawn now.</summary>
    /// <param name="delay">Its distribution.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    public static Waitable Wait(Distribution delay, int priority = 0)
    {
        ProcessScheduler scheduler = ProcessScheduler.Current;
        return Alarm.After(scheduler, delay.Sample(ref scheduler.Owner.Context.Random), priority);
    }

    /// <summary>Waits until a simulated time. If that has passed, it does not wait.</summary>
    public static Waitable WaitUntil(double time) =>
        double.IsNaN(time) ? throw new RuleException($"A process cannot wait until NaN.") : new Alarm(time, 0);

    /// <summary>
    /// Waits until a condition holds. It is tested at once, and then after each event of the component.
    /// </summary>
    /// <param name="condition">A test that changes nothing.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public static Waitable WaitUntil(Func<bool> condition, [CallerLineNumber] int line = 0) =>
        new Condition(condition, line);

    /// <summary>
    /// Waits for the first of several things, and gives its index. The other times and requests are withdrawn.
    /// Processes among them are spawned, and go on.
    /// </summary>
    public static Waitable<int> WaitAny(params IEnumerable<Waitable> parts) =>
        parts.ToArray() is [_, ..] some ? new AnyOf(some) : throw new RuleException($"WaitAny was given nothing.");

    /// <summary>
    /// Waits for all of several things. Processes among them are spawned. If the wait is given up, the turns that it
    /// has got so far are released.
    /// </summary>
    public static Waitable WaitAll(params IEnumerable<Waitable> parts) => new AllOf([.. parts]);
}
