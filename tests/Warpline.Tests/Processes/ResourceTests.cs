using Warpline.Processes;
using static Warpline.Processes.Process;

namespace Warpline.Tests.ProcessModels;

public class ResourceTests
{
    [Fact]
    public void Turns_go_by_priority_and_then_by_arrival_and_patience_ends()
    {
        string[] said = Stage.Play(async stage =>
        {
            var desk = new Resource();
            Spawn(Use(stage, desk, "first", priority: 0));
            Spawn(Use(stage, desk, "late", priority: 1));
            Spawn(Use(stage, desk, "plain", priority: 0));
            Spawn(Use(stage, desk, "hasty", priority: 0, patience: 5));
            Spawn(Use(stage, desk, "urgent", priority: -1));
        });
        Assert.Equal(["0 first", "3 urgent", "5 hasty gives up", "6 plain", "9 late"], said);
    }

    [Fact]
    public void Pre_emption_takes_the_least_urgent_turn_and_says_by_whom()
    {
        string[] said = Stage.Play(async stage =>
        {
            var desk = new Resource(2, preemptive: true);
            Spawn(Use(stage, desk, "low", priority: 5));
            Spawn(Use(stage, desk, "middle", priority: 3));
            await Wait(1);
            Spawn(Use(stage, desk, "equal", priority: 5));
            Spawn(Use(stage, desk, "high", priority: 1));
        });
        Assert.Equal(["0 low", "0 middle", "1 high", "1 low loses to 1 after 1", "3 equal"], said);
    }

    [Fact]
    public void Capacity_follows_its_shifts_and_an_idle_resource_lets_the_run_end()
    {
        string[] said = Stage.Play(async stage =>
        {
            var desk = new Resource(new Shifts(step: 2, 1, 0, 0, 2));
            foreach (string name in (string[])["a", "b", "c", "d"])
            {
                Spawn(Use(stage, desk, name, priority: 0));
            }
        });

        // a works overtime until 3. At 9 the capacity is 1, so d must wait for both b and c.
        Assert.Equal(["0 a", "6 b", "6 c", "9 d"], said);
    }

    [Fact]
    public void A_container_serves_strictly_in_order()
    {
        string[] said = Stage.Play(async stage =>
        {
            var tank = new Container(10, level: 2);
            Spawn(Draw(8));
            Spawn(Draw(1));
            await Wait(1);
            await tank.Put(8);
            await tank.Put(9);
            stage.Say($"level {tank.Level} {tank.TryAdd(1)}");

            async Process Draw(double amount)
            {
                await tank.Take(amount);
                stage.Say($"took {amount}");
            }
        });
        Assert.Equal(["1 level 10 False", "1 took 8", "1 took 1"], said);
    }

    [Fact]
    public void Stores_filter_rank_block_and_lend()
    {
        string[] said = Stage.Play(async stage =>
        {
            var shelf = new Store<int>(capacity: 3, priority: item => item % 10, items: [25, 11, 15]);
            Waitable put = Spawn(shelf.Put(40));
            stage.Say($"{await shelf.Take(item => item % 10 == 5)} {put.IsDone} {string.Join('/', shelf.Items)}");
            using (Loan<int> loan = await shelf.Borrow())
            {
                await Wait(1);
                stage.Say($"{loan.Item} {shelf.Count}");
            }

            stage.Say($"{await shelf.Take(item => item > 99).Within(2)} {shelf.Count} {shelf.Waiting}");
        });
        Assert.Equal(["0 25 True 40/11/15", "1 40 2", "3 False 3 0"], said);
    }

    [Fact]
    public void A_trigger_resumes_those_who_wait_and_a_promise_is_kept_once()
    {
        string[] said = Stage.Play(async stage =>
        {
            var bell = new Trigger();
            var mark = new Promise<int>();
            Spawn(Pupil("a"));
            Spawn(Pupil("b"));
            await Wait(1);
            bell.FireOne();
            await Wait(1);
            mark.Succeed(7);
            bell.Fire();

            async Process Pupil(string name)
            {
                await bell.Wait();
                stage.Say($"{name}");
                stage.Say($"{name} {await mark}");
            }
        });
        Assert.Equal(["1 a", "2 a 7", "2 b", "2 b 7"], said);
    }

    [Fact]
    public void Many_who_give_up_leave_the_line_in_order()
    {
        string[] said = Stage.Play(async stage =>
        {
            var desk = new Resource();
            using Turn held = await desk.Acquire();
            for (int i = 0; i < 90; i++)
            {
                Spawn(Try(i));
            }

            await Wait(10);

            async Process Try(int number)
            {
                using Turn turn = await desk.Acquire(
                    priority: number / 45,
                    timeout: number % 22 == 0 ? default(Patience) : 1 + (number % 7)
                );
                if (turn.Granted)
                {
                    stage.Say($"{number}");
                }
            }
        });
        Assert.Equal(["10 0", "10 22", "10 44", "10 66", "10 88"], said);
    }

    private static async Process Use(Stage stage, Resource desk, string name, double priority, double? patience = null)
    {
        using Turn turn = await desk.Acquire(priority, patience);
        stage.Say($"{name}{(turn.Granted ? "" : " gives up")}");
        try
        {
            await Wait(turn.Granted ? 3 : 0);
        }
        catch (Interrupt interrupt) when (interrupt.Cause == turn)
        {
            stage.Say($"{name} loses to {turn.PreemptedBy!.Priority} after {Now - turn.GrantedAt}");
        }
    }
}
