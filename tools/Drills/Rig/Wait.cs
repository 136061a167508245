using System.Diagnostics;

namespace Warpline.Drills.Rig;

/// <summary>The cluster did not do what a drill expected.</summary>
internal sealed class DrillException(string message) : Exception(message);

/// <summary>Drills go by what they observe, and never by the clock.</summary>
internal static class Wait
{
    /// <summary>Only bounds a hang, so it is far above what the busiest machine needs.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromMinutes(3);

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    public static Task UntilAsync(string what, Func<bool> holds) => UntilAsync(what, () => Task.FromResult(holds()));

    public static Task UntilAsync(string what, Func<Task<bool>> holds) =>
        ForAsync(what, async () => await holds() ? what : null);

    public static async Task<T> ForAsync<T>(string what, Func<Task<T?>> find)
        where T : class
    {
        var clock = Stopwatch.StartNew();
        while (clock.Elapsed < Limit)
        {
            if (await find() is { } found)
            {
                return found;
            }

            await Task.Delay(PollInterval);
        }

        throw new DrillException($"Waited in vain for {what}.");
    }
}
