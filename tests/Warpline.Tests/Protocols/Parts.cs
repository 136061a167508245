using System.Collections.Immutable;

namespace Warpline.Tests.Protocols;

/// <summary>Sends its number at each of some times, with a declared lookback.</summary>
internal sealed partial class Cue(ImmutableArray<double> times, double delay = 0, double lookback = 0) : Component
{
    private int next;

    [Outport(Optional = true)]
    private partial Outport<long> Out { get; }

    [Statistic]
    private partial Counter Heard { get; }

    public static ImmutableArray<double> Every(double gap, int count, double from = 0) =>
        [.. Enumerable.Range(1, count).Select(i => from + (i * gap))];

    protected override void Start() => Wait();

    [Inport]
    private void In(long number) => Heard.Add();

    [Timer]
    private void Fire()
    {
        Out.Send(++next, new Impact(Now - lookback), delay);
        Wait();
    }

    private void Wait()
    {
        if (next < times.Length)
        {
            FireTimer.SetAt(times[next]);
        }
    }
}

/// <summary>Passes on what it gets, after a delay.</summary>
internal sealed partial class Stage(double delay) : Component
{
    [Outport(Optional = true)]
    private partial Outport<long> Out { get; }

    [Statistic]
    private partial Tally Seen { get; }

    [Inport]
    private void In(long number)
    {
        Seen.Record(number);
        Out.Send(number, delay);
    }
}
