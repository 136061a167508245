namespace Warpline.Shapes;

/// <summary>
/// Halls whose sounds echo for a long time. Each keeps a megabyte of the sound still to come. At random times it passes
/// what it has heard to any hall, with no delay, so there is no lookahead. But a sound's first echo takes a while, and
/// echoes add up in any order, so there is lookback.
/// </summary>
[Model("echo", "A few components with large state, no lookahead and strong direct lookback")]
internal sealed partial class Echo : Model
{
    private const int Halls = 8;
    private const int Samples = 1 << 17;
    private const int Echoes = 1000;
    private const int BetweenEchoes = 127;
    private const int FirstEcho = 50;

    public override void Build(ModelBuilder model)
    {
        var halls = model.AddGroup("hall", Halls, _ => new Hall());
        model.ConnectIndexed(halls.Out, halls.Hear);
        model.Until = 100_000;
    }

    internal sealed partial class Hall : Component
    {
        // One sample for each unit of time, in a ring. Sums wrap, so their order cannot matter.
        private readonly long[] coming = new long[Samples];
        private long listened;

        [Outport]
        private partial OutportArray<long> Out { get; }

        protected override double VirtualLookbackTime => listened - FirstEcho + 1;

        private double LookbackTimeAfterListening => Math.Floor(Now) - FirstEcho + 1;

        protected override void Start() => ListenTimer.Set(Random.Exponential(1));

        [Inport]
        [Lookback(TakesTies = true)]
        [LookbackTimeAfter(nameof(VirtualLookbackTime))]
        private void Hear(long sound)
        {
            long at = (long)Now + FirstEcho;
            for (int echo = 0; echo < Echoes; echo++)
            {
                coming[at % Samples] += sound * (Echoes - echo);
                at += BetweenEchoes;
            }
        }

        [Timer]
        [LookbackTimeAfter(nameof(LookbackTimeAfterListening))]
        private void Listen()
        {
            long heard = 1;
            while (listened < (long)Now)
            {
                listened++;
                heard += coming[listened % Samples];
                coming[listened % Samples] = 0;
            }

            Out[Random.Next(Halls)].Send(heard, new Impact(VirtualLookbackTime));
            ListenTimer.Set(Random.Exponential(1));
        }
    }
}
