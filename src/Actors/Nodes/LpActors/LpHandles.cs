using Warpline.Execution;

namespace Warpline.LpActors;

internal static class LpHandles
{
    /// <summary>Runs a function on each LP's own thread.</summary>
    public static Task<T[]> AskAllAsync<T>(this LpHandle[] lps, Func<LpEngine, T> function) =>
        Task.WhenAll(lps.Select(lp => lp.AskAsync(process => function(process.Engine))));
}
