using Warpline.Processes;
using static Warpline.Processes.Process;

namespace Warpline.Tests.ProcessModels;

/// <summary>The kinds of example in SimPy's manual that no bundled model covers.</summary>
public partial class IdiomTests
{
    [Fact]
    public void A_process_holds_a_resource_while_it_waits_for_another_process() =>
        Assert.Equal(
            ["5 car 0 is clean", "5 car 1 is clean", "10 car 2 is clean"],
            Stage.Play(async stage =>
            {
                var bays = new Resource(2);
                await WaitAll(Enumerable.Range(0, 3).Select(car => Visit(stage, bays, car)));
            })
        );

    [Fact]
    public void All_who_wait_leave_when_a_shared_event_happens() =>
        Assert.Equal(
            ["2 fan 2 leaves", "2 fan 3 leaves"],
            Stage.Play(async stage =>
            {
                var window = new Resource();
                var seats = new Container(level: 2);
                var soldOut = new Promise<bool>();
                await WaitAll(Enumerable.Range(0, 4).Select(fan => Queue(stage, window, seats, soldOut, fan)));
            })
        );

    [Fact]
    public void Messages_reach_every_reader_after_the_delay_of_their_link()
    {
        var model = Model.Create(model =>
        {
            var caller = model.Add("caller", () => new Caller());
            var readers = model.AddGroup("reader", 2, _ => new Reader());
            model.Connect(caller.News, readers[0].Inbox);
            model.Connect(caller.News, readers[1].Inbox);
            model.Connect(caller.Ask, readers[1].Double);
            model.Connect(readers[1].Answer, caller.Answers);
        });
        RunResult result = Runs.Sequential(model, until: 100);

        // The news comes at 10, 11 and 12, and is read at 10, 13 and 16.
        Assert.Equal((6, 12), (result.Statistics["reader.age"].Count, result.Statistics["reader.age"].Mean));
        Assert.Equal(42, result.Statistics["caller.heard"].Max);
        Runs.AssertOneAnswer(model, until: 100, lps: 3);
    }

    [Theory]
    [InlineData("async Process P() { await System.Threading.Tasks.Task.Delay(1); }", "WL111")]
    [InlineData("[Inport] void In() => P(); async void P() { await Wait(1); }", "WL112")]
    [InlineData("[Inport] void In() { P(); } async Process P() { await Wait(1); }", "WL113")]
    [InlineData("async Process P() { Wait(1); await Wait(2); }", "WL113")]
    [InlineData("async Process P() { Spawn(Q()); await Wait(2); } async Process Q() => await Wait(1);", null)]
    public async Task The_analyzers_name_the_usual_slips(string members, string? id)
    {
        var found = await Compiler.DiagnoseAsync(
            $"using Warpline.Processes; partial class A : Component {{ {members} }}"
        );
        Assert.Equal(
            id,
            found
                .Select(one => one.Id)
                .Where(one => one.StartsWith("WL", StringComparison.Ordinal))
                .Distinct()
                .SingleOrDefault()
        );
    }

    private static async Process Visit(Stage stage, Resource bays, int car)
    {
        using Turn bay = await bays.Acquire();
        await Spawn(Wash());
        stage.Say($"car {car} is clean");

        static async Process Wash() => await Wait(5);
    }

    private static async Process Queue(Stage stage, Resource window, Container seats, Promise<bool> soldOut, int fan)
    {
        using Turn turn = window.Acquire();
        await (turn | soldOut);
        if (!turn.Granted)
        {
            stage.Say($"fan {fan} leaves");
            return;
        }

        await Wait(1);
        await seats.Take(1);
        if (seats.Level == 0)
        {
            soldOut.Succeed(true);
        }
    }

    internal sealed partial class Caller : Component
    {
        [Inport]
        private Replies<int> Answers { get; } = new();

        [Outport]
        private partial Outport<double> News { get; }

        [Outport]
        private partial Outport<Request<int>> Ask { get; }

        [Statistic]
        private partial Tally Heard { get; }

        protected override void Start() => Spawn(Talk());

        private async Process Talk()
        {
            for (int i = 0; i < 3; i++)
            {
                News.Send(Now, delay: 10);
                await Wait(1);
            }

            int answer = await Answers.Ask(Ask, 21, delay: 1);
            Heard.Record(answer);
        }
    }

    internal sealed partial class Reader : Component
    {
        [Inport]
        private Store<double> Inbox { get; } = new();

        [Outport(Optional = true)]
        private partial Outport<Reply<int>> Answer { get; }

        [Statistic]
        private partial Tally Age { get; }

        protected override void Start() => Spawn(Read());

        [Inport]
        private async Process Double(Request<int> request)
        {
            await Wait(2);
            Answer.Send(request.Reply(2 * request.Value));
        }

        private async Process Read()
        {
            while (true)
            {
                double sent = await Inbox.Take();
                Age.Record(Now - sent);
                await Wait(3);
            }
        }
    }
}
