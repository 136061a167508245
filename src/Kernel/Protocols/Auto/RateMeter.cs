namespace Warpline.Protocols.Auto;

/// <summary>Keeps the recent readings of one phase.</summary>
internal sealed class RateMeter
{
    /// <summary>A rate is taken over at least this many events, however long they take.</summary>
    public const int LeastEvents = 64;

    /// <summary>No rate is asked for over a longer time, unless events are slow.</summary>
    private const double KeptSeconds = 1;

    private readonly List<Reading> readings = [];

    /// <summary>The first reading of the phase.</summary>
    public Reading? First { get; private set; }

    /// <summary>The seconds from the first reading to the last.</summary>
    public double Age => readings[^1].Seconds - First!.Value.Seconds;

    public void ForgetBefore(Reading first)
    {
        First = first;
        readings.RemoveAll(reading => reading.Seconds < first.Seconds);
    }

    public void Add(in Reading reading)
    {
        First ??= reading;
        readings.Add(reading);
        while (readings.Count > 2 && Covers(readings[1], reading, KeptSeconds))
        {
            readings.RemoveAt(0);
        }
    }

    /// <summary>The shortest stretch up to now that lasts some time, or null if the phase is too young.</summary>
    public Stretch? Last(double seconds)
    {
        int from = readings.FindLastIndex(reading => Covers(reading, readings[^1], seconds));
        return from < 0 ? null : new Stretch(readings[from], readings[^1]);
    }

    private static bool Covers(in Reading from, in Reading to, double seconds) =>
        to.Seconds - from.Seconds >= seconds && to.Events - from.Events >= LeastEvents;
}
