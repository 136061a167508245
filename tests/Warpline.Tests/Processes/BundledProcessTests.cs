using Warpline.Models;
using Warpline.Processes;
using Warpline.Tests.Models;

namespace Warpline.Tests.ProcessModels;

public partial class BundledProcessTests
{
    [Fact]
    public void The_bank_meets_Erlang_A()
    {
        RunResult result = Runs.Sequential(new Bank { Tellers = 3, PatienceMean = 2 }, 300_000, warmup: 100);
        double reneged = result.Statistics["branch.reneged"].Count;
        double share = reneged / (reneged + result.Statistics["branch.served"].Count);
        Assert.Equal(ErlangA.ShareWhoLeave(servers: 3, service: 3.2, patience: 2), share, 0.004);
    }

    [Fact]
    public void Pre_emptive_priority_meets_its_closed_form()
    {
        // With loads of 0.3 and 0.4, the times in the system are 1 / 0.7 and 1 / (0.7 × 0.3).
        RunResult result = Runs.Sequential(
            Model.Create(model => model.Add("desk", () => new TwoClasses())),
            400_000,
            100
        );
        Assert.Equal(1, result.Statistics["desk.high"].Mean * 0.7, 0.02);
        Assert.Equal(1, result.Statistics["desk.low"].Mean * 0.7 * 0.3, 0.04);
    }

    [Fact]
    public void They_have_one_answer()
    {
        Runs.AssertOneAnswer(
            new Bank
            {
                Branches = 4,
                PatienceMean = 2,
                StopAfter = 80,
            }
        );
        Runs.AssertOneAnswer(new MachineShop { Shops = 4, Machines = 3 }, until: 600);
        Runs.AssertOneAnswer(new FuelStation { Stations = 4 }, until: 10_000);
    }

    [Fact]
    public void Small_choices_are_fair()
    {
        var random = new RandomStream(3);
        List<string> draws = [];
        for (int i = 0; i < 12_000; i++)
        {
            char[] letters = ['a', 'b', 'c'];
            random.Shuffle(letters);
            draws.AddRange(new string(letters), $"{random.Next(-3, 3)}", random.Choose("p", "q", "r", "s", "t", "u"));
            draws.Add(random.ChooseWeighted(["rare", "never", "usual"], [1, 0, 5]));
        }

        Dictionary<string, int> counts = draws.CountBy(draw => draw).ToDictionary();
        Assert.True(counts.Remove("usual"));
        Assert.Equal(19, counts.Count);
        Assert.All(counts.Values, count => Assert.InRange(count, 1850, 2150));
    }

    internal sealed partial class TwoClasses : Component
    {
        private readonly Resource desk = new(1, preemptive: true);

        [Statistic]
        private partial Tally High { get; }

        [Statistic]
        private partial Tally Low { get; }

        protected override void Start() => Spawn(Arrivals());

        private async Process Arrivals()
        {
            while (true)
            {
                await Wait(Random.Exponential(1 / 0.7));
                Spawn(Job(isUrgent: Random.Chance(3.0 / 7)));
            }
        }

        private async Process Job(bool isUrgent)
        {
            double arrived = Now;
            double left = Random.Exponential(1);
            while (left > 0)
            {
                using Turn turn = await desk.Acquire(priority: isUrgent ? 0 : 1);
                try
                {
                    await Wait(left);
                    left = 0;
                }
                catch (Interrupt)
                {
                    left -= Now - turn.GrantedAt;
                }
            }

            (isUrgent ? High : Low).Record(Now - arrived);
        }
    }
}
