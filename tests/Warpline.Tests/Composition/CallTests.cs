using Warpline.Checking;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Composition;

public partial class CallTests
{
    /// <summary>
    /// Towns whose shoppers call their bank, which calls its ledger and sends to other towns in the middle of the call.
    /// </summary>
    private static Model Towns =>
        Model.Create(model =>
        {
            const int Count = 4;
            var shoppers = model.AddGroup("shopper", 3 * Count, _ => new Shopper());
            var banks = model.AddGroup("bank", Count, _ => new Bank());
            var books = model.AddGroup("book", 2 * Count, _ => new Book());
            model.Connect(shoppers.Pay, i => banks[i % Count].Pay);
            model.Connect(banks.Log, i => new[] { books[2 * i].Write[0], books[(2 * i) + 1].Write[1] });
            model.Connect(banks.Transfer, i => banks[(i + 1) % Count].Credit);
            model.ConnectIndexed(shoppers.Gossip, shoppers.Hear, 0.25);
        });

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void Components_joined_by_calls_roll_back_together(Protocol protocol)
    {
        RunResult expected = Runs.Sequential(Towns, until: 25);
        long undone = 0;
        for (ulong seed = 1; seed <= 2; seed++)
        {
            var faults = new FaultInjection
            {
                Scatter = true,
                Reorder = 0.1,
                Checkpoint = 0.003,
                Crash = 0.001,
            };
            RunResult actual = Runs.Seeded(
                Towns,
                protocol,
                3,
                until: 25,
                schedule: seed,
                faults: faults,
                tuning: new Tuning { Window = 5 }
            );
            Runs.AssertSameAnswer(expected, actual);
            undone += actual.Execution.RolledBack;
        }

        if (protocol is Protocol.TimeWarp or Protocol.LbGvt)
        {
            Assert.NotEqual(0, undone);
        }
    }

    [Fact]
    public void Components_joined_by_calls_share_an_LP_even_when_each_is_to_have_its_own()
    {
        ushort[] owners = Placer.Place(new ModelPlan(Towns, new RunOptions()), lps: null).Expand();
        Assert.Equal(4, owners.Distinct().Count());
        Assert.Single(new[] { owners[1], owners[5], owners[9], owners[13], owners[18], owners[19] }.Distinct());
    }

    [Fact]
    public void The_check_passes_a_model_with_calls() =>
        Assert.All(ModelCheck.Run(new ModelPlan(Towns, new RunOptions { Until = 10 })), result =>
            Assert.Null(result.Finding)
        );

    [Fact]
    public void A_call_that_cannot_work_is_refused_before_the_run()
    {
        Assert.Contains(
            "only a Type I component",
            HierarchyTests.Refusal(model =>
            {
                var echo = model.Add("echo", () => new Echo());
                model.Connect(echo.Ask, model.Add("clock", () => new Timed()).Tell);
            })
        );
        Assert.Contains(
            "expects one answer, but is connected to 2",
            HierarchyTests.Refusal(model =>
            {
                var echoes = model.AddGroup("echo", 2, _ => new Echo());
                model.Connect(echoes.Ask, _ => new[] { echoes[0].Reply, echoes[1].Reply });
            })
        );
    }

    [Fact]
    public void Calls_that_never_return_fail_the_run_and_not_the_process()
    {
        Failure failure = Assert
            .Throws<SimulationException>(() =>
                Runs.Sequential(
                    Model.Create(model =>
                    {
                        var echoes = model.AddGroup("echo", 2, _ => new Echo());
                        model.Connect(echoes.Ask, i => echoes[1 - i].Reply);
                    })
                )
            )
            .Failure;
        Assert.Contains("Calls are nested 200 deep", failure.Message);
    }

    internal sealed partial class Shopper : Component
    {
        private long mood;

        [Outport]
        private partial Caller<long, (long Balance, string Slip)> Pay { get; }

        [Outport]
        private partial OutportArray<long> Gossip { get; }

        protected override void Start() => Shop();

        [Inport]
        private void Hear(long news) => mood = (31 * mood) + Pay.Call(news % 7).Balance;

        [Timer]
        private void Shop()
        {
            (long balance, string slip) = Pay.Call(mood % 100);
            mood = (17 * mood) + balance + slip.Length;
            Gossip[Random.Next(Gossip.Count)].Send(mood, 0.25 * (1 + Random.Next(4)));
            ShopTimer.Set(0.25 * (1 + Random.Next(6)));
        }
    }

    internal sealed partial class Bank : Component
    {
        private readonly Fifo<long> recent = new();
        private long balance;
        private string slip = "";

        [Outport]
        private partial Caller<long> Log { get; }

        [Outport]
        private partial Outport<long> Transfer { get; }

        [Statistic]
        private partial Level Held { get; }

        [Inport]
        private (long Balance, string Slip) Pay(long amount)
        {
            recent.Add(amount);
            balance = (3 * balance) + (recent.Count > 4 ? recent.Take() : 1) + slip.Length;
            Held.Set(balance % 1000);
            Log.Call(balance);
            if (Random.Chance(0.4))
            {
                Transfer.Send(balance);
            }

            slip = $"{balance % 5000}";
            return (balance, slip);
        }

        [Inport]
        private void Credit(long amount)
        {
            balance ^= amount;
            Log.Call(balance);
        }
    }

    internal sealed partial class Book : Component
    {
        private readonly List<long> lines = [];

        [Statistic]
        private partial Tally Sums { get; }

        [Inport]
        private void Write(int column, long line)
        {
            lines.Add((line % 1000) + column);
            if (lines.Count > 5)
            {
                lines.RemoveAt(0);
            }

            Sums.Record(lines.Sum());
        }
    }

    internal sealed partial class Echo : Component
    {
        [Outport]
        private partial Caller<int, int> Ask { get; }

        protected override void Start() => Reply(0);

        [Inport]
        private int Reply(int question) => Ask.Call(question + 1);
    }

    internal sealed partial class Timed : Component
    {
        [Inport]
        private int Tell(int question) => question + (int)Now;

        [Timer]
        private void Tick() => TickTimer.Set(1);
    }
}
