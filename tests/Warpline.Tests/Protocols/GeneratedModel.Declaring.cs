using Warpline.Library;

namespace Warpline.Tests.Protocols;

// The components that declare something: impact times, lookback procedures, guards, reverse handlers, or that they are
// conservative.
internal sealed partial class GeneratedModel
{
    private static void AddDeclaring(
        ModelBuilder model,
        IComponentRef<Player>[] players,
        Habits habits,
        ref RandomStream random
    )
    {
        int count = 1 + random.Next(3);
        int capacity = random.Chance(0.5) ? int.MaxValue : 1 + random.Next(3);
        int latency = random.Next(4);
        var evaluation = (Evaluation)random.Next(2);
        Distribution service =
            habits.Grain > 0
                ? Distribution.Discrete([0, habits.Grain, 2 * habits.Grain])
                : Distribution.Exponential(0.6, 0.2);
        var servers = model.AddGroup("server", count, _ => new LookbackServer<Ball>(service, capacity, evaluation));
        var relays = model.AddGroup("relay", count, _ => new Relay(habits));
        var link = model.Add("link", () => new Link<Ball>(0.125, habits.Lookahead, capacity: 2));
        var filter = model.Add("filter", () => new LinearSystem(1, latency, [3, -1, 2]));
        var abacus = model.Add("abacus", () => new Abacus(habits));
        foreach (IComponentRef<Player> player in players)
        {
            model.Connect(
                player.Friends,
                random.Chance(0.7) ? servers[random.Next(count)].In : link.In,
                habits.Lookahead
            );
            model.Connect(player.Figure, random.Chance(0.5) ? filter.In : abacus.Add, habits.Lookahead);
        }

        for (int i = 0; i < count; i++)
        {
            model.Connect(servers[i].Out, relays[i].In);
            model.Connect(relays[i].Out, players[random.Next(players.Length)].Catch, habits.Lookahead);
            model.Connect(
                relays[i].Out,
                random.Chance(0.5) ? servers[random.Next(count)].In : link.In,
                habits.Lookahead
            );
        }

        model.Connect(link.Out, players[random.Next(players.Length)].Catch, habits.Lookahead);
        model.Connect(filter.Out, abacus.Add);
        if (random.Chance(0.5))
        {
            model.Connect(abacus.Out, players[random.Next(players.Length)].Catch, habits.Lookahead);
            return;
        }

        var clerk = model.Add("clerk", () => new Clerk(habits));
        model.Connect(abacus.Out, clerk.Catch, habits.Lookahead);
        model.Connect(players[0].Friends, clerk.Catch, habits.Lookahead);
        model.Connect(clerk.Out, players[random.Next(players.Length)].Catch, habits.Lookahead);
    }

    /// <summary>Its one sender never sends twice at one time, so its messages depend on nothing else.</summary>
    internal sealed partial class Relay(Habits habits) : Component
    {
        [Outport]
        private partial OutportArray<Ball> Out { get; }

        // The hints are wrong as often as right, which must not matter.
        [Inport]
        private void In(Ball ball) =>
            Out[Random.Next(2)]
                .Send(
                    ball with
                    {
                        Spin = 6,
                    },
                    Impact.None with
                    {
                        Dynamic = Now - Random.Next(3),
                        Strength = Random.Next(2),
                    },
                    habits.Lookahead + Random.Next(2)
                );
    }

    internal sealed partial class Abacus(Habits habits) : Component
    {
        private readonly Fifo<long> tape = new();
        private ulong beads = 1;

        [Outport]
        private partial Outport<Ball> Out { get; }

        [Inport]
        [Reverse(nameof(Subtract))]
        private void Add(long figure)
        {
            beads = ulong.RotateLeft(beads, 7) + (ulong)figure;
            tape.Add(figure);
            if (beads % 3 == 0)
            {
                ReadOutTimer.Set(beads % 2, $"{tape.Count}");
            }
        }

        private void Subtract(long figure) => beads = ulong.RotateRight(beads - (ulong)figure, 7);

        [Timer]
        [Reverse(nameof(Restore))]
        private void ReadOut(string note)
        {
            Out.Send(
                new Ball(7, beads + note[0] + (ulong)tape.Take()),
                new Impact(Now) { Dynamic = Now - 2, Strength = (int)(beads % 2) },
                habits.Lookahead
            );
            ReverseMemo = beads;
            beads = beads / 2;
        }

        private void Restore(string note) => beads = ReverseMemo;
    }

    /// <summary>Counts its handlers in a place that nothing restores, so it notices if one is ever undone.</summary>
    [Conservative]
    internal sealed partial class Clerk(Habits habits) : Moody(habits)
    {
        [Constant]
        private readonly List<int> seenEntries = [];
        private int entries;

        [Outport]
        private partial Outport<Ball> Out { get; }

        [Inport]
        private void Catch(Ball ball)
        {
            if (seenEntries.Count > 0 && seenEntries[^1] != entries)
            {
                throw new InvalidOperationException("A conservative component was rolled back.");
            }

            seenEntries.Add(++entries);
            Feel(ball.Mark);
            AnswerTimer.Set(Pause());
        }

        [Timer]
        private void Answer() => Out.Send(new Ball(8, Mood), Delay());
    }
}
