namespace Warpline.Models;

/// <summary>PHOLD (Fujimoto 1990), the usual benchmark of parallel simulators: each event sends one more.</summary>
[Model("phold", "The PHOLD benchmark: each event sends one more, to itself or to any component")]
public sealed partial class Phold : Model
{
    /// <summary>How many components there are.</summary>
    [Parameter("number of components", Min = 1)]
    public int Components { get; init; } = 1024;

    /// <summary>The initial events of each component.</summary>
    [Parameter("initial events of each component", Min = 0)]
    public int Population { get; init; } = 16;

    /// <summary>The least delay. The rest is exponential, so that the mean is 1.</summary>
    [Parameter("least delay; the mean delay is 1", Min = 0, Max = 1)]
    public double Lookahead { get; init; } = 0.1;

    /// <summary>The probability that an event goes to a uniformly chosen component.</summary>
    [Parameter("probability of sending to a uniformly chosen component", Min = 0, Max = 1)]
    public double Remote { get; init; } = 0.25;

    /// <summary>Rounds of an integer mix in each event.</summary>
    [Parameter("rounds of an integer mix per event, about 1 ns each", Min = 0)]
    public int Work { get; init; }

    /// <summary>Further bytes of state in each component, of which an event changes eight.</summary>
    [Parameter("further state of each component, of which an event changes 8 bytes", Min = 0, Max = 1 << 30)]
    public int StateBytes { get; init; }

    /// <summary>Whether delays are rounded to whole numbers, zero included.</summary>
    [Parameter("round each delay to a whole number, zero included")]
    public bool Ties { get; init; }

    /// <summary>What every delay is multiplied by.</summary>
    [Parameter("factor on every delay, to change the unit of time", Positive = true)]
    public double TimeScale { get; init; } = 1;

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        var holders = model.AddGroup("holder", Components, _ => new Holder(this));
        double leastDelay = (Ties ? Math.Round(Lookahead) : Lookahead) * TimeScale;
        model.ConnectIndexed(holders.Out, holders.Hold, lookahead: leastDelay);
        model.Until = 100 * TimeScale;
    }

    internal sealed partial class Holder(Phold settings) : Component
    {
        private readonly StateArray<ulong>? memory =
            settings.StateBytes > 0 ? new((settings.StateBytes + 7) / 8) : null;

        // A stream in the state, not the event's own, so that any wrong order changes the result.
        private RandomStream stream;
        private ulong mix;

        [Outport]
        private partial OutportArray<Signal> Out { get; }

        protected override void Start()
        {
            stream = Random.Fork();
            for (int i = 0; i < settings.Population; i++)
            {
                Out[Index].Send(default, Delay());
            }
        }

        [Inport]
        private void Hold()
        {
            if (settings.Work > 0)
            {
                mix = Labour.Do(settings.Work, mix + 1);
            }

            if (memory is not null)
            {
                TouchMemory(memory);
            }

            int target = stream.Chance(settings.Remote) ? stream.Next(settings.Components) : Index;
            Out[target].Send(default, Delay());
        }

        private double Delay()
        {
            double delay = settings.Lookahead + stream.Exponential(1 - settings.Lookahead);
            return (settings.Ties ? Math.Round(delay) : delay) * settings.TimeScale;
        }

        // The stream goes on from what was stored, so a wrongly restored word shows in the fingerprint.
        private void TouchMemory(StateArray<ulong> words)
        {
            int at = stream.Next(words.Count);
            ulong word = words[at] + stream.NextBits();
            words[at] = word;
            stream = new RandomStream(word);
        }
    }
}
