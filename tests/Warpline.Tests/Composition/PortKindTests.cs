using Warpline.Library;

namespace Warpline.Tests.Composition;

public partial class PortKindTests
{
    [Theory]
    [InlineData("Serial", "Serial", null)]
    [InlineData("Serial", "Virtual", null)]
    [InlineData("Serial", "Lookback", null)]
    [InlineData("Virtual", "Virtual", null)]
    [InlineData("Lookback", "Lookback", null)]
    [InlineData("Virtual", "Serial", "make the inport virtual")]
    [InlineData("Virtual", "Lookback", "remove the inport's [Lookback] procedure")]
    [InlineData("Lookback", "Serial", "give the inport a [Lookback] procedure")]
    [InlineData("Lookback", "Virtual", "give the inport a [Lookback] procedure")]
    public void An_outport_must_be_of_its_inports_kind_or_serial(string sends, string takes, string? advice)
    {
        void Build(ModelBuilder model)
        {
            InportRef<int> inport =
                takes == "Serial"
                    ? model.Add("to", () => new Probe([])).In
                    : model.Add("to", () => new Taker()).Inport<int>(takes);
            model.Connect(model.Add("from", () => new Sender(retract: false)).Outport<int>(sends), inport);
        }

        if (advice is null)
        {
            Assert.Equal(1, Runs.Sequential(Model.Create(Build)).Events);
            return;
        }

        string message = HierarchyTests.Refusal(Build);
        Assert.StartsWith(
            $"The {sends.ToLowerInvariant()} outport from.{sends} cannot lead to the "
                + $"{takes.ToLowerInvariant()} inport to.",
            message
        );
        Assert.Contains(advice, message);
    }

    [Theory]
    [InlineData("Serial", "is a serial outport")]
    [InlineData("Plain", "leads to the serial inport to.In")]
    public void A_serial_port_refuses_a_message_that_could_be_retracted(string port, string message) =>
        Assert.Contains(
            message,
            Assert
                .Throws<SimulationException>(() =>
                    Runs.Sequential(
                        Model.Create(model =>
                            model.Connect(
                                model.Add("from", () => new Sender(retract: true, port)).Outport<int>(port),
                                model.Add("to", () => new Probe([])).In
                            )
                        )
                    )
                )
                .Message
        );

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void A_serial_inport_never_gets_a_message_from_its_past_or_one_that_is_undone(Protocol protocol)
    {
        static Model Ring(List<double> seen) =>
            Model.Create(model =>
            {
                var hops = model.AddGroup("hop", 6, _ => new Hop());
                var probe = model.Add("probe", () => new Probe(seen));
                model.ConnectIndexed(hops.Next, hops.In);
                model.Connect(hops.Report, _ => probe.In);
            });

        List<double> expected = [];
        List<double> actual = [];
        Runs.Sequential(Ring(expected), until: 60);
        RunResult result = Runs.Seeded(Ring(actual), protocol, until: 60, tuning: new Tuning { Window = 10 });
        Assert.Equal(expected, actual);
        if (protocol == Protocol.TimeWarp)
        {
            Assert.NotEqual(0, result.Execution.RolledBack);
        }
    }

    internal sealed partial class Sender(bool retract, string port = "") : Component
    {
        [Outport(Optional = true)]
        private partial Outport<int> Plain { get; }

        [Outport(Optional = true, Kind = PortKind.Serial)]
        private partial Outport<int> Serial { get; }

        [Outport(Optional = true, Kind = PortKind.Virtual)]
        private partial Outport<int> Virtual { get; }

        [Outport(Optional = true, Kind = PortKind.Lookback)]
        private partial Outport<int> Lookback { get; }

        protected override void Start()
        {
            if (retract)
            {
                (port == "Plain" ? Plain : Serial).SendRetractable(1, 1);
            }

            Serial.Send(1, 1);
            Virtual.SendRetractable(1, 1);
            Lookback.Send(1, 1);
        }
    }

    internal sealed partial class Taker : Component
    {
        [Statistic]
        private partial Counter Sum { get; }

        [Inport]
        private void Virtual(int value) => Sum.Add(value);

        [Inport]
        [Lookback]
        private void Lookback(int value) => Sum.Add(value);
    }

    internal sealed partial class Probe([Constant] List<double> seen) : Component
    {
        [Inport(Kind = PortKind.Serial)]
        private void In(int value) => seen.Add(Now + value);
    }

    internal sealed partial class Hop : Component
    {
        private int count;

        [Outport]
        private partial OutportArray<Job> Next { get; }

        [Outport]
        private partial Outport<int> Report { get; }

        protected override void Start() => In(default);

        [Inport]
        private void In(Job job)
        {
            Report.Send(++count);
            Next[Random.Next(Next.Count)].Send(job, Random.Exponential(1));
        }
    }
}
