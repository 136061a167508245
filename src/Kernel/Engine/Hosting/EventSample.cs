using Warpline.Events;
using Warpline.Plans;
using Warpline.Serialization;

namespace Warpline.Hosting;

/// <summary>The messages from one group to an inport of another.</summary>
/// <param name="From">The first component of the sender's group.</param>
/// <param name="To">The first component of the receiver's group.</param>
/// <param name="Port">The inport.</param>
internal readonly record struct Flow(int From, int To, int Port);

/// <summary>Two events of one component whose times differ only by rounding.</summary>
internal readonly record struct NearTie(double Earlier, double Later, int Component);

/// <summary>
/// What a sample of the events shows. An LP looks at each of its first events, and then at ever fewer, so that it pays
/// next to nothing. Events that are later undone count too, so nothing in an answer may come from this.
/// </summary>
internal sealed class EventSample
{
    /// <summary>The mean gap between samples grows by one with every so many.</summary>
    private const int SamplesPerGap = 4096;
    private const int LongestGap = 2048;

    /// <summary>The share of a time within which another is taken for the same, but for rounding.</summary>
    private const double Rounding = 1e-13;

    private RandomStream random = new(1);
    private long samples;

    public Dictionary<Flow, long> Traffic { get; } = [];

    /// <summary>The earliest that was seen.</summary>
    public NearTie? NearTie { get; private set; }

    public static EventSample Read(ref ByteReader reader)
    {
        var sample = new EventSample();
        for (int left = reader.Read<int>(); left > 0; left--)
        {
            sample.Traffic[reader.Read<Flow>()] = reader.Read<long>();
        }

        sample.NearTie = reader.Read<bool>() ? reader.Read<NearTie>() : null;
        return sample;
    }

    /// <summary>Looks at an event that is about to run. Returns after how many events it wants the next.</summary>
    public int Take(ModelPlan plan, Component component, in Event e)
    {
        samples++;
        int mean = (int)Math.Min(LongestGap, 1 + (samples / SamplesPerGap));

        // A fixed gap could keep step with a model's own cycle.
        int gap = 1 + random.Next((2 * mean) - 1);
        if (!e.IsTimer)
        {
            var flow = new Flow(plan.MemberOf(e.Sender).Group.First, plan.MemberOf(e.Target).Group.First, e.Port);
            Traffic[flow] = Traffic.GetValueOrDefault(flow) + gap;
        }

        double before = component.LastTime;
        if (NearTie is null && e.Time > before && e.Time - before < Rounding * e.Time && IsDecimal(e.Time))
        {
            NearTie = new NearTie(before, e.Time, e.Target);
        }

        return gap;
    }

    public void Merge(EventSample other)
    {
        foreach ((Flow flow, long count) in other.Traffic)
        {
            Traffic[flow] = Traffic.GetValueOrDefault(flow) + count;
        }

        NearTie = NearTie is null || other.NearTie?.Later < NearTie.Value.Later ? other.NearTie : NearTie;
    }

    public void Write(ByteWriter writer)
    {
        writer.Write(Traffic.Count);
        foreach ((Flow flow, long count) in Traffic)
        {
            writer.Write(flow);
            writer.Write(count);
        }

        writer.Write(NearTie is not null);
        if (NearTie is { } tie)
        {
            writer.Write(tie);
        }
    }

    /// <summary>Whether a time is one of at most 9 digits, but for rounding. Random times seldom are.</summary>
    private static bool IsDecimal(double time)
    {
        System.Globalization.CultureInfo culture = System.Globalization.CultureInfo.InvariantCulture;
        return time.ToString("G9", culture) == time.ToString("G12", culture);
    }
}
