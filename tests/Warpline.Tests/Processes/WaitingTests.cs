using Warpline.Processes;
using static Warpline.Processes.Process;

namespace Warpline.Tests.ProcessModels;

public class WaitingTests
{
    [Fact]
    public void Processes_of_one_instant_run_in_the_order_in_which_they_began_to_wait()
    {
        string[] said = Stage.Play(async stage =>
        {
            Spawn(Sleeper("a", 1, 1));
            Spawn(Sleeper("b", 2, 0));
            Spawn(Sleeper("c", 0, 2));
            stage.Say($"main");
            await Wait(2, priority: -1);
            stage.Say($"urgent");

            async Process Sleeper(string name, double first, double second)
            {
                stage.Say($"start {name}");
                await Wait(first);
                await Wait(second);
                stage.Say($"{name}");
            }
        });
        Assert.Equal(["0 main", "0 start a", "0 start b", "0 start c", "2 urgent", "2 c", "2 a", "2 b"], said);
    }

    [Fact]
    public void An_awaited_process_is_a_call_and_a_spawned_one_gives_its_result_to_all()
    {
        string[] said = Stage.Play(async stage =>
        {
            Process<int> shared = Spawn(Square(3));
            stage.Say($"{await Square(2)}");
            stage.Say($"{await shared} {await shared} {shared.IsAlive}");

            static async Process<int> Square(int n)
            {
                await Wait(n);
                return n * n;
            }
        });
        Assert.Equal(["2 4", "3 9 9 False"], said);
    }

    [Fact]
    public void An_interrupt_reaches_the_innermost_await_and_runs_finally_blocks_that_wait()
    {
        string[] said = Stage.Play(async stage =>
        {
            Process driver = Spawn(Drive());
            await Wait(3);
            driver.Interrupt("police");
            await driver;
            stage.Say($"{driver.Interrupt()}");

            async Process Drive()
            {
                try
                {
                    await Charge();
                }
                catch (Interrupt interrupt)
                {
                    await Wait(1);
                    stage.Say($"{interrupt.Cause}");
                }
            }

            async Process Charge()
            {
                try
                {
                    await Wait(100);
                }
                finally
                {
                    await Wait(2);
                    stage.Say($"unplugged");
                }
            }
        });
        Assert.Equal(["5 unplugged", "6 police", "6 False"], said);
    }

    [Fact]
    public void A_process_that_is_granted_and_interrupted_at_once_keeps_its_turn_until_its_next_await()
    {
        string[] said = Stage.Play(async stage =>
        {
            var desk = new Resource();
            Turn first = await desk.Acquire();
            Process second = Spawn(Customer());
            await Wait(1);
            first.Dispose();
            second.Interrupt();
            await second;
            stage.Say($"in use {desk.InUse}");

            async Process Customer()
            {
                using Turn turn = await desk.Acquire();
                stage.Say($"granted");
                try
                {
                    await Wait(5);
                }
                catch (Interrupt)
                {
                    stage.Say($"interrupted");
                }
            }
        });
        Assert.Equal(["1 granted", "1 interrupted", "1 in use 0"], said);
    }

    [Fact]
    public void Any_grants_exactly_one_request_and_a_deadline_can_be_awaited_again()
    {
        string[] said = Stage.Play(async stage =>
        {
            var left = new Store<int>(items: [1]);
            var right = new Store<int>(items: [2]);
            Waitable deadline = Wait(10);
            while (await WaitAny(left.Take(), right.Take(), deadline) is var winner and < 2)
            {
                stage.Say($"won {winner} left {left.Count + right.Count}");
                await Wait(3);
            }

            left.Add(3);
            stage.Say($"late {left.Count} {left.Waiting + right.Waiting}");
            await (Wait(1) & Wait(4));
            stage.Say($"both");
        });
        Assert.Equal(["0 won 0 left 1", "3 won 1 left 0", "10 late 1 0", "14 both"], said);
    }

    [Fact]
    public void A_condition_still_holds_when_its_process_resumes()
    {
        string[] said = Stage.Play(async stage =>
        {
            int stock = 0;
            Spawn(Buyer("a"));
            Spawn(Buyer("b"));
            for (int i = 0; i < 2; i++)
            {
                await Wait(1);
                stock++;
            }

            async Process Buyer(string name)
            {
                await WaitUntil(() => stock > 0);
                stock--;
                stage.Say($"{name} {stock}");
            }
        });
        Assert.Equal(["1 a 0", "2 b 0"], said);
    }

    [Fact]
    public void Variables_of_many_types_survive_an_await()
    {
        string[] said = Stage.Play(async stage =>
        {
            var prices = new Dictionary<string, decimal> { ["tea"] = 1.5m, ["jam"] = 2m };
            var stock = new Map<int, string> { [1] = "x", [2] = "y" };
            var random = new Random(5);
            var text = new System.Text.StringBuilder();
            foreach ((string name, decimal price) in prices.Where(entry => entry.Value > 1).OrderBy(entry => entry.Key))
            {
                foreach (KeyValuePair<int, string> entry in stock)
                {
                    await Wait(1);
                    text.Append(name).Append(entry.Value).Append((int)price).Append(random.Next(1));
                }
            }

            stage.Say($"{text}");
        });
        Assert.Equal(["4 jamx20jamy20teax10teay10"], said);
    }

    [Fact]
    public void A_failure_shows_the_chain_of_awaits_with_their_lines()
    {
        Failure failure = Assert.Throws<SimulationException>(() => Runs.Sequential(Stage.Of(_ => Outer()))).Failure;
        Assert.Equal(
            (2, "process", "InvalidOperationException: no till"),
            (failure.Time, failure.Port, failure.Message)
        );
        Assert.Collection(
            failure.Stack.Split('\n'),
            frame => Assert.Matches(@"WaitingTests\.Inner\(\) in .*WaitingTests\.cs:line \d+$", frame),
            frame => Assert.Matches(@"WaitingTests\.Outer\(\) in .*WaitingTests\.cs:line \d+$", frame),
            frame => Assert.Matches(@"^in the process WaitingTests\.Outer, which was spawned at line \d+$", frame)
        );
    }

    [Fact]
    public void A_run_that_ends_with_processes_stuck_says_which_and_on_what()
    {
        RunResult result = Runs.Sequential(
            Stage.Of(async _ =>
            {
                var fork = new Resource();
                await fork.Acquire();
                await Wait(4);
                Spawn(Hungry(fork));
                Spawn(Hungry(fork));
            })
        );
        Assert.Matches(
            @"^A process of stage is stuck, since no event is left: since time 4, WaitingTests\.Hungry waits for a "
                + @"turn at a Resource \(line \d+\)\. So does 1 more of its group\.$",
            Assert.Single(result.Warnings)
        );
    }

    [Fact]
    public void Processes_that_resume_each_other_for_ever_fail_the_run()
    {
        Model model = Stage.Of(async _ =>
        {
            var table = new Store<int>(capacity: 1);
            Spawn(Eat());
            while (true)
            {
                await table.Put(1);
            }

            async Process Eat()
            {
                while (true)
                {
                    await table.Take();
                }
            }
        });
        Assert.Contains(
            "with no time passing",
            Assert.Throws<SimulationException>(() => Runs.Sequential(model)).Message
        );
    }

    [Fact]
    public void Awaiting_a_task_fails_the_run_with_advice()
    {
#pragma warning disable WL111
        Model model = Stage.Of(async _ => await Task.Yield());
#pragma warning restore WL111
        Assert.Contains("'async Process'", Assert.Throws<SimulationException>(() => Runs.Sequential(model)).Message);
    }

    [Fact]
    public void An_event_saves_only_the_processes_that_it_resumes()
    {
        Assert.Equal(BytesSavedAmong(10), BytesSavedAmong(100_000));

        static long BytesSavedAmong(int sleepers)
        {
            Model model = Stage.Of(async _ =>
            {
                for (int i = 0; i < sleepers; i++)
                {
                    Spawn(Sleep(1 + i));
                }
            });
            var stepper = new Testing.LpStepper(new Plans.ModelPlan(model, new RunOptions()));
            stepper.Engine.Start();
            Assert.True(stepper.Speculate() && stepper.Speculate());
            Assert.InRange(stepper.Engine.History.Fields.Bytes, 1, 2000);
            return stepper.Engine.History.Fields.Bytes;
        }
    }

    private static async Process Sleep(double time) => await Wait(time);

    private static async Process Hungry(Resource fork) => await fork.Acquire();

    private static async Process Outer()
    {
        await Wait(1);
        await Inner();
    }

    private static async Process Inner()
    {
        await Wait(1);
        throw new InvalidOperationException("no till");
    }
}
