using System.Collections.Immutable;

namespace Warpline.Tests.Protocols;

/// <summary>
/// A random model full of what breaks parallel simulators: ties, zero delays, priorities, cancelled timers, retracted
/// messages, boxed payloads, every kind of state, and exceptions. Each choice follows from all that a component has
/// seen, so one event out of order, or one field not restored, changes the rest of the run.
/// </summary>
internal sealed partial class GeneratedModel(ulong seed) : Model
{
    public override void Build(ModelBuilder model)
    {
        var random = new RandomStream(seed);
        var habits = new Habits(
            Grain: random.Next(3) switch
            {
                0 => 1,
                1 => 0.25,
                _ => 0,
            },
            Lookahead: random.Chance(0.4) ? 0.5 : 0,
            ThrowOneIn: random.Chance(0.25) ? 1500 : 0,
            Population: 1 + random.Next(3)
        );
        int plain = 2 + random.Next(10);
        int opaque = random.Next(3);
        int judges = 1 + random.Next(2);
        var players = model.AddGroup("player", plain, _ => new Player(habits));
        var hoarders = model.AddGroup("hoarder", opaque, _ => new Hoarder(habits));
        var panel = model.AddGroup("judge", judges, _ => new Judge(habits));

        IComponentRef<Player>[] all =
        [
            .. Enumerable.Range(0, plain).Select(i => players[i]),
            .. Enumerable.Range(0, opaque).Select(i => hoarders[i]),
        ];
        foreach (IComponentRef<Player> player in all)
        {
            model.ConnectIndexed(player.Anyone, players.Catch, habits.Lookahead);
            for (int i = random.Next(3); i > 0; i--)
            {
                model.Connect(player.Friends, all[random.Next(all.Length)].Catch, habits.Lookahead);
            }

            for (int i = 0; i < 2; i++)
            {
                model.Connect(player.Letters, all[random.Next(all.Length)].Read[random.Next(4)], habits.Lookahead);
            }

            model.Connect(player.Vote, panel[random.Next(judges)].Votes, habits.Lookahead);
        }

        for (int i = 0; i < judges; i++)
        {
            model.Connect(panel[i].Verdict, all[random.Next(all.Length)].Catch, habits.Lookahead);
        }

        model.Until = 10 + random.Next(30);
        if (random.Chance(0.6))
        {
            AddDeclaring(model, all, habits, ref random);
        }

        if (random.Chance(0.4))
        {
            AddAbsorbing(model, all, habits, ref random);
        }

        if (random.Chance(0.3))
        {
            AddProcesses(model, all, habits, ref random);
        }

        if (random.Chance(0.15))
        {
            model.StopWhen(
                random.Chance(0.7) ? $"player.caught >= {1 + random.Next(150)}" : "player.moods.max >= 142.5"
            );
        }
    }

    internal sealed record Habits(double Grain, double Lookahead, int ThrowOneIn, int Population);

    /// <summary>Has padding after the byte.</summary>
    internal readonly record struct Ball(byte Spin, ulong Mark);

    internal sealed record Letter(string Text, ImmutableArray<int> Numbers, Letter? Enclosed);

    internal sealed record Row(double Time, string Who, ulong Mood);

    internal abstract class Moody(Habits habits) : Component
    {
        private ulong mood;

        protected ulong Mood => mood;

        protected Habits Habits => habits;

        protected void Feel(ulong what) => mood = new RandomStream(mood ^ what).NextBits();

        protected int Pick(int count)
        {
            Feel(1);
            return (int)(mood % (ulong)count);
        }

        protected double Pause()
        {
            double pause = Pick(4) == 0 ? 0 : Random.Exponential(1);
            return habits.Grain > 0 ? Math.Round(pause / habits.Grain) * habits.Grain : pause;
        }

        protected double Delay() => habits.Lookahead + Pause();
    }

    internal partial class Player(Habits habits) : Moody(habits)
    {
        private readonly Fifo<ulong> recent = new();
        private readonly Map<int, string> names = new();
        private readonly MinQueue<int> chores = new();
        private readonly StateList<Letter> drawer = new();
        private readonly StateArray<int> slots = new(5);
        private Sent<Ball> regret;
        private Sent<Letter> draft;
        private string? last;

        [Outport]
        private partial OutportArray<Ball> Anyone { get; }

        [Outport(Optional = true)]
        private partial Outport<Ball> Friends { get; }

        [Outport]
        private partial OutportArray<Letter> Letters { get; }

        [Outport]
        private partial Outport<int> Vote { get; }

        [Outport(Optional = true)]
        private partial Outport<long> Figure { get; }

        [Statistic]
        private partial Counter Caught { get; }

        [Statistic]
        private partial Tally Moods { get; }

        [Statistic]
        private partial Level Chores { get; }

        [Output("diary.csv")]
        private partial Output<Row> Diary { get; }

        protected override void Start()
        {
            Feel(Random.NextBits());
            for (int i = 0; i < Habits.Population; i++)
            {
                Throw();
            }

            BeatTimer.Set(1);
        }

        protected virtual void Hoard() { }

        [Inport]
        private void Catch(Ball ball)
        {
            Feel(ball.Mark + ball.Spin);
            Caught.Add();
            Act();
            if (ball.Spin == 0)
            {
                Throw();
            }
        }

        [Inport]
        private void Read(int box, Letter letter)
        {
            Feel((ulong)(box + letter.Text.Length + letter.Numbers.Sum() + (letter.Enclosed?.Numbers[0] ?? 0)));
            drawer.Insert(Pick(drawer.Count + 1), letter);
            if (drawer.Count > 4)
            {
                Feel((ulong)drawer.RemoveAt(Pick(drawer.Count)).Numbers[0]);
            }
        }

        [Timer(Priority = -1)]
        private void Beat()
        {
            Act();
            BeatTimer.Set(1);
        }

        [Timer]
        private void Alarm(string why) => Feel((ulong)why.Length + why[^1]);

        [Timer(Indexed = true, Priority = 1)]
        private void Chore(int index, Ball ball) => Feel(ball.Mark + (ulong)index);

        private void Throw() => Anyone[Pick(Anyone.Count)].Send(new Ball(0, Mood), Delay(), Pick(3) - 1);

        private void Act()
        {
            Hoard();
            Rummage();
            switch (Pick(20))
            {
                case 0:
                    Friends.Send(new Ball(1, Mood), Delay());
                    break;
                case 1:
                    regret = Anyone[Pick(Anyone.Count)].SendRetractable(new Ball(2, Mood), Delay() + 1);
                    break;
                case 2:
                    regret = Friends.SendRetractable(new Ball(3, Mood), Delay());
                    break;
                case 3 or 4:
                    Feel(Friends.Retract(ref regret) ? 1UL : 2);
                    break;
                case 5:
                    draft = Letters[Pick(2)]
                        .SendRetractable(
                            new Letter(
                                $"no. {Pick(1000)}",
                                [Pick(9), Pick(9)],
                                drawer.Count > 0 ? drawer[0] with { Enclosed = null } : null
                            ),
                            Delay() + Pause()
                        );
                    break;
                case 6:
                    Feel(Letters[0].Retract(ref draft) ? 3UL : 4);
                    break;
                case 7 or 8:
                    AlarmTimer.Set(Pause() * 2, $"{Pick(500)}");
                    break;
                case 9:
                    Feel(AlarmTimer.Cancel() ? 5UL : 6);
                    break;
                case 10 or 11:
                    ChoreTimer[Pick(4) - 1].Set(Pause() * 3, new Ball(4, Mood));
                    break;
                case 12:
                    Feel(ChoreTimer[Pick(4) - 1].Cancel() ? 7UL : (ulong)ChoreTimer.Count);
                    break;
                case 13 or 14:
                    Vote.Send(Pick(100), Math.Ceiling(Delay()), Pick(3) - 1);
                    break;
                case 15 or 16:
                    Friends.Send(new Ball(1, Mood), Delay(), Pick(3) - 1);
                    break;
                case 17 or 18:
                    Figure.Send(Pick(100), Delay());
                    break;
                default:
                    Diary.Write(new Row(Now, Name, Mood));
                    break;
            }

            Moods.Record(Pick(1000) / 7.0);
            if (Habits.ThrowOneIn > 0 && Pick(Habits.ThrowOneIn) == 0)
            {
                throw new InvalidOperationException($"mood {Mood}");
            }
        }

        private void Rummage()
        {
            recent.Add(Mood);
            if (recent.Count > Pick(8))
            {
                Feel(recent.Take());
            }

            if (Pick(2) == 0)
            {
                int slot = Pick(6);
                last = $"{Pick(99)}";
                names[slot] = last;
            }
            else
            {
                names.Remove(Pick(6));
            }

            foreach ((int key, string name) in names)
            {
                Feel((ulong)(key + name[0] + (last?[0] ?? 0)));
            }

            if (Pick(2) == 0 && chores.Count > 0)
            {
                Feel((ulong)chores.Take());
            }
            else
            {
                chores.Add(Pick(1000), Pick(3));
            }

            Chores.Set(chores.Count);
            int at = Pick(5);
            slots[at] += Pick(10);
            Feel((ulong)slots[at]);
        }
    }

    /// <summary>Keeps state that only Hyperion can copy, so it is saved periodically and coasts forward.</summary>
    internal sealed class Hoarder(Habits habits) : Player(habits)
    {
        private readonly List<int> pile = [];
        private readonly Stack<Knot> knots = new();
        private readonly Map<string, Knot> shelf = new();

        protected override void Hoard()
        {
            pile.Add(Pick(50));
            if (pile.Count > 5)
            {
                pile.RemoveAt(Pick(pile.Count));
            }

            if (Pick(2) == 0 || knots.Count == 0)
            {
                var shared = new Knot();
                shelf[$"{Pick(3)}"] = shared;
                knots.Push(shared);
            }
            else
            {
                Feel((ulong)knots.Pop().Twists);
            }

            foreach (Knot knot in shelf.Values)
            {
                knot.Twists += pile[0];
            }
        }

        private sealed class Knot
        {
            public int Twists { get; set; }
        }
    }

    internal sealed partial class Judge(Habits habits) : Moody(habits)
    {
        [Outport]
        private partial Outport<Ball> Verdict { get; }

        [Statistic]
        private partial Tally SetSize { get; }

        [Inport]
        private void Votes(ReadOnlySpan<int> votes)
        {
            SetSize.Record(votes.Length);
            foreach (int vote in votes)
            {
                Feel((ulong)vote);
            }
        }

        [Settle]
        private void Decide() => Verdict.Send(new Ball(5, Mood), Delay());
    }
}
