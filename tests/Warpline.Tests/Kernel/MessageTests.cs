namespace Warpline.Tests.Kernel;

/// <summary>The order of messages, their retraction, and instants taken as sets, under every protocol.</summary>
public partial class MessageTests
{
    public static TheoryData<Protocol> Protocols => Runs.Protocols;

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Ties_go_by_priority_then_by_order_of_sending(Protocol protocol) =>
        Assert.Equal(
            ["1 first", "1 a", "1 b", "1 later", "1 last"],
            Heard(
                protocol,
                () => new OneByOne(),
                (0, s => s.Send("last", 1, 1).Send("a", 1).Send("b", 1)),
                (0.5, s => s.Send("later", 0.5).Send("first", 0.5, -1))
            )
        );

    [Fact]
    public void A_message_sent_for_a_time_arrives_at_exactly_that_time()
    {
        // As a delay, it would be rounded twice.
        Assert.NotEqual(0.9, 0.2 + (0.9 - 0.2));
        Assert.Equal(
            0.9,
            Runs.Sequential(
                    Model.Create(model =>
                    {
                        var punctual = model.Add("punctual", () => new Punctual());
                        model.Connect(punctual.Out, punctual.In);
                    })
                )
                .Statistics["punctual.arrival"]
                .Max
        );
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_retracted_message_never_arrives(Protocol protocol) =>
        Assert.Equal(
            ["5 kept", "7 True False"],
            Heard(
                protocol,
                () => new OneByOne(),
                (0, s => s.Send("kept", 5).Offer("kept", 5)),
                (2, s => s.Send($"{s.Retract()} {s.Retract()}", 5))
            )
        );

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_message_within_its_lookahead_of_arriving_cannot_be_retracted(Protocol protocol) =>
        Assert.Equal(
            ["5 offer", "5.75 False"],
            Heard(
                protocol,
                () => new OneByOne(),
                (0, s => s.Offer("offer", 5)),
                (4.75, s => s.Send($"{s.Retract()}", 1))
            )
        );

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Retracting_through_a_copy_of_a_used_handle_fails_the_run(Protocol protocol) =>
        Assert.Contains(
            "speaker retracted the same message twice",
            Assert
                .Throws<SimulationException>(() =>
                    Heard(protocol, () => new OneByOne(), (0, s => s.Offer("offer", 5)), (1, s => s.RetractTwice()))
                )
                .Message
        );

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_set_holds_all_of_an_instants_messages_in_order(Protocol protocol) =>
        Assert.Equal(
            ["1 a+b+c", "2 d"],
            Heard(
                protocol,
                () => new Together(),
                (0, s => s.Send("c", 1, 100).Send("d", 2).Send("b", 1)),
                (0.5, s => s.Send("a", 0.5, -100))
            )
        );

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Settle_runs_once_after_an_instant_also_for_a_base_classs_inport(Protocol protocol) =>
        Assert.Equal(
            ["1 a", "1 b", "1 settled", "2 c", "2 settled"],
            Heard(protocol, () => new Settling(), (0, s => s.Send("a", 1).Send("b", 1, 100).Send("c", 2)))
        );

    [Fact]
    public void A_port_named_like_one_of_the_base_class_is_refused() =>
        Assert.StartsWith(
            "Shadow and its base class both have a port named 'In'",
            Assert
                .Throws<ModelException>(() =>
                    Runs.Sequential(Model.Create(model => model.Add("shadow", () => new Shadow())))
                )
                .Message
        );

    private static string[] Heard<T>(
        Protocol protocol,
        Func<T> create,
        params (double Time, Action<Speaker> Act)[] script
    )
        where T : Listener
    {
        Model description = Model.Create(model =>
        {
            var speaker = model.Add("speaker", () => new Speaker(script));
            var listener = model.Add("listener", create);
            model.Connect(speaker.Out, listener.Inport<string>("In"), lookahead: 0.5);
            model.Place(speaker, _ => 0);
            model.Place(listener, lps => lps - 1);
        });
        return Runs.Seeded(description, protocol, lps: 2, tuning: new Tuning { Window = 100 })
            .Outputs["heard.csv"]
            .Split('\n')[1..^1];
    }

    internal sealed partial class Speaker([Constant] (double Time, Action<Speaker> Act)[] script) : Component
    {
        private Sent<string> offer;

        [Outport]
        private partial Outport<string> Out { get; }

        public Speaker Send(string text, double delay, int priority = 0)
        {
            Out.Send(text, delay, priority);
            return this;
        }

        public Speaker Offer(string text, double delay)
        {
            offer = Out.SendRetractable(text, delay);
            return this;
        }

        public bool Retract() => Out.Retract(ref offer);

        public void RetractTwice()
        {
            Sent<string> copy = offer;
            Out.Retract(ref copy);
            Retract();
        }

        protected override void Start()
        {
            for (int i = 0; i < script.Length; i++)
            {
                CueTimer[i].SetAt(script[i].Time);
            }
        }

        [Timer(Indexed = true)]
        private void Cue(int line) => script[line].Act(this);
    }

    internal abstract partial class Listener : Component
    {
        [Output("heard.csv")]
        private partial Output<string> Heard { get; }

        protected void Note(string text) => Heard.Write(FormattableString.Invariant($"{Now} {text}"));
    }

    internal partial class OneByOne : Listener
    {
        [Inport]
        private void In(string text) => Note(text);
    }

    internal sealed partial class Together : Listener
    {
        [Inport]
        private void In(ReadOnlySpan<string> texts) => Note(string.Join('+', texts));
    }

    internal sealed partial class Settling : OneByOne
    {
        [Settle]
        private void Rest() => Note("settled");
    }

    internal sealed partial class Shadow : OneByOne
    {
        [Inport]
        private void In(string text) => Note(text);
    }

    internal sealed partial class Punctual : Component
    {
        [Outport]
        private partial Outport<Signal> Out { get; }

        [Statistic]
        private partial Tally Arrival { get; }

        protected override void Start() => LeaveTimer.Set(0.2);

        [Timer]
        private void Leave() => Out.SendAt(default, 0.9);

        [Inport]
        private void In() => Arrival.Record(Now);
    }
}
