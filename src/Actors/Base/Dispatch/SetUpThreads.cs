using Warpline.Plans;

namespace Warpline.Dispatch;

internal static class SetUpThreads
{
    /// <summary>
    /// Lets a model's set-up use every core. The threads are its own, so that the pool stays free for heartbeats.
    /// </summary>
    public static void UseAllCores(this SetUp setUp)
    {
        setUp.Workers = Environment.ProcessorCount;
        setUp.RunWorkers = (count, work) =>
        {
            Thread[] helpers =
            [
                .. Enumerable.Range(1, count - 1).Select(_ => new Thread(() => work()) { IsBackground = true }),
            ];
            Array.ForEach(helpers, helper => helper.Start());
            work();
            Array.ForEach(helpers, helper => helper.Join());
        };
    }
}
