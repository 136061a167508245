using Warpline.Processes;

namespace Warpline.Tests.Protocols;

internal sealed partial class GeneratedModel
{
    private static void AddProcesses(
        ModelBuilder model,
        IComponentRef<Player>[] players,
        Habits habits,
        ref RandomStream random
    )
    {
        int count = 1 + random.Next(3);
        int stopOneIn = random.Chance(0.25) ? 100 : 0;
        var yards = model.AddGroup("yard", count, _ => new Yard(habits, stopOneIn));
        model.ConnectIndexed(yards.Ask, yards.Answer, habits.Lookahead);
        model.ConnectIndexed(yards.Back, yards.Answers, habits.Lookahead);
        for (int i = 0; i < count; i++)
        {
            model.Connect(yards[i].Out, players[random.Next(players.Length)].Catch, habits.Lookahead);
            model.Connect(players[random.Next(players.Length)].Friends, yards[i].Visit, habits.Lookahead);
            model.Connect(players[random.Next(players.Length)].Figure, yards[i].Mail, habits.Lookahead);
        }
    }

    /// <summary>
    /// Processes that wait in every way, interrupt each other, and share objects with each other and with their
    /// component. Some yards stop the run.
    /// </summary>
    internal sealed partial class Yard(Habits habits, int stopOneIn) : Moody(habits)
    {
        [Statistic]
        private readonly Resource crane = new(2, preemptive: true);

        [Statistic]
        private readonly Resource gate = new(new Shifts(1.5, 1, 0, 2));
        private readonly Container tank = new(10, level: 5);
        private readonly Store<Crate> shelf = new(3, priority: crate => crate.Label);
        private readonly Trigger bell = new();
        private readonly StateList<Process> workers = new();
        private Promise<Crate> delivery = new();
        private Crate favourite = new(0);

        [Inport]
        private Store<long> Mail { get; } = new(2);

        [Inport]
        private Replies<ulong> Answers { get; } = new();

        [Outport]
        private partial Outport<Ball> Out { get; }

        [Outport]
        private partial OutportArray<Request<int>> Ask { get; }

        [Outport]
        private partial OutportArray<Reply<ulong>> Back { get; }

        [Statistic]
        private partial Tally Moods { get; }

        [Output("yards.csv")]
        private partial Output<Row> Diary { get; }

        protected override void Start()
        {
            Feel(Random.NextBits());
            for (int i = 0; i < 3; i++)
            {
                workers.Add(Spawn(Work(rounds: 1000, favourite)));
            }
        }

        [Inport]
        private void Visit(Ball ball)
        {
            Feel(ball.Mark + (ulong)favourite.Weight++);
            Feel(workers[Pick(workers.Count)].Interrupt(favourite) ? 1UL : 2);
            if (Pick(3) == 0)
            {
                workers.Add(Spawn(Work(1 + Pick(4), favourite)));
            }

            bell.Fire();
        }

        [Inport]
        private async Process Answer(Request<int> request)
        {
            await Wait(Pause());
            Back[request.From].Send(request.Reply(Mood + (ulong)request.Value), Delay());
        }

        [AtEnd]
        private void Close()
        {
            Moods.Record(favourite.Weight++);
            Diary.Write(new Row(Now, Name, Mood));
        }

        private async Process Work(int rounds, Crate own)
        {
            List<int> seen = [];
            foreach (int round in Enumerable.Range(0, rounds))
            {
                try
                {
                    await Wait(0.25 + Pause());
                    own = await Errand(own);
                }
                catch (Interrupt interrupt)
                {
                    await Soothe();
                    Feel(interrupt.Cause is Crate crate ? (ulong)crate.Weight++ : 3);
                }
                catch (InvalidDataException error)
                {
                    Feel((ulong)error.Message.Length);
                }

                seen.Add(own.Weight++ + round);
                Feel((ulong)seen[Pick(seen.Count)]);
                Moods.Record(Pick(1000) / 7.0);
                if (stopOneIn > 0 && Pick(stopOneIn) == 0)
                {
                    StopRun($"mood {Mood}");
                }
            }
        }

        private async Process Soothe()
        {
            try
            {
                await Wait(Pause());
            }
            catch (Interrupt)
            {
                Feel(4);
            }
        }

        private async Process<Crate> Errand(Crate own)
        {
            switch (Pick(12))
            {
                case 0 or 1 or 2:
                    using (
                        Turn turn = await crane.Acquire(
                            Pick(3),
                            Pick(2) == 0 ? Pause() : default(Patience),
                            units: 1 + Pick(2)
                        )
                    )
                    {
                        Feel(turn.Granted ? 5UL : 6);
                        await Wait(Pause());
                    }

                    break;
                case 3:
                    using (
                        Turn first = gate.Acquire(),
                            second = crane.Acquire(priority: 5)
                    )
                    {
                        Feel(await (first & second).Within(1 + Pause()) ? 7UL : 8);
                        await Wait(Pause());
                    }

                    break;
                case 4:
                    Feel((ulong)await WaitAny(tank.Take(1 + Pick(8)), shelf.Put(own), Wait(Pause())));
                    return new Crate(Pick(5));
                case 5:
                    Waitable<Crate> take = shelf.Take(crate => crate.Label != own.Label);
                    await (tank.Put(1 + Pick(8)).Within(Pause()) & shelf.Put(new Crate(Pick(5))).Within(Pause()));
                    return await take.Within(Pause()) ? take.Result : own;
                case 6:
                    int weight = favourite.Weight;
                    await (WaitUntil(() => favourite.Weight != weight) | bell.Wait() | Wait(2));
                    favourite = own;
                    break;
                case 7:
                    Waitable<ulong> answer = Answers.Ask(Ask[Pick(Ask.Count)], Pick(9), Delay());
                    Feel(await answer.Within(1 + Pause()) ? answer.Result : 9);
                    break;
                case 8:
                    Waitable<long> letter = Mail.Take();
                    Feel(await letter.Within(Pause()) ? (ulong)letter.Result : 10);
                    break;
                case 9:
                    Promise<Crate> expected = delivery;
                    return await expected.Within(2) ? expected.Result : own;
                case 10:
                    Deliver(own);
                    await WaitAll(Soothe(), Soothe());
                    break;
                default:
                    Out.Send(new Ball(1, Mood), Delay());
                    workers[Pick(workers.Count)].Interrupt(own);
                    break;
            }

            return own;
        }

        private void Deliver(Crate crate)
        {
            if (Pick(3) == 0)
            {
                delivery.Fail(new InvalidDataException($"lost {Pick(1000)}"));
            }
            else
            {
                delivery.Succeed(crate);
            }

            delivery = new Promise<Crate>();
        }

        private sealed class Crate(int label)
        {
            public int Label => label;

            public int Weight { get; set; }
        }
    }
}
