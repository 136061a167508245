using Warpline.Library;

namespace Warpline.Tests.Protocols;

// The components with lookback procedures of their own, for each kind of saving and for none.
internal sealed partial class GeneratedModel
{
    private static void AddAbsorbing(
        ModelBuilder model,
        IComponentRef<Player>[] players,
        Habits habits,
        ref RandomStream random
    )
    {
        int patience = 1 + random.Next(3);
        Distribution service =
            habits.Grain > 0
                ? Distribution.Discrete([habits.Grain, 2 * habits.Grain])
                : Distribution.Exponential(0.4, 0.1);
        var tandem = model.AddGroup("tandem", 3, _ => new LookbackServer<Ball>(service));
        var source = model.Add("source", () =>
            new Source<Ball>(service, (number, _, ref _) => new Ball(9, (ulong)number), 20)
        );
        var archive = model.Add("archive", () => new Archive(habits, patience));
        var mirror = model.Add("mirror", () => new Mirror(habits));
        var pools = model.AddGroup<Pool>("pool", 2, i => i == 0 ? new Pool(habits) : new DeepPool(habits));
        model.Connect(source.Out, tandem[0].In);
        model.Connect(tandem[0].Out, tandem[1].In);
        model.Connect(tandem[1].Out, tandem[2].In);
        model.Connect(tandem[2].Out, mirror.In);
        model.Connect(mirror.Out, players[random.Next(players.Length)].Catch, habits.Lookahead);
        model.Connect(archive.Out, players[random.Next(players.Length)].Read[0], habits.Lookahead);
        model.Connect(pools.Out, _ => archive.File, habits.Lookahead);
        foreach (IComponentRef<Player> player in players)
        {
            model.Connect(player.Friends, random.Chance(0.9) ? tandem[0].In : mirror.In, habits.Lookahead);
            model.Connect(player.Friends, pools[random.Next(2)].Draw, habits.Lookahead);
        }
    }

    /// <summary>
    /// It answers every message at once, and does not take ties. So some runs must go back and save it.
    /// </summary>
    internal sealed partial class Mirror(Habits habits) : Component
    {
        [Outport]
        private partial Outport<Ball> Out { get; }

        [Statistic]
        private partial Level Spin { get; }

        protected override double VirtualLookbackTime => double.NegativeInfinity;

        [Inport]
        [Lookback]
        [LookbackTimeAfter(nameof(VirtualLookbackTime))]
        private void In(Ball ball)
        {
            Spin.Set(ball.Mark % 97 / 7.0);
            Out.Send(ball with { Spin = 10 }, habits.Lookahead);
        }
    }

    /// <summary>
    /// It keeps letters in the exact order of their events, and reads each out when it is old enough.
    /// </summary>
    internal sealed partial class Archive(Habits habits, int patience) : Component
    {
        private readonly List<(double Time, Letter Letter)> letters = [];
        private double readUpTo = double.NegativeInfinity;

        [Outport]
        private partial Outport<Letter> Out { get; }

        [Statistic]
        private partial Tally Sizes { get; }

        [Output("archive.csv")]
        private partial Output<Row> Rows { get; }

        protected override double VirtualLookbackTime => readUpTo;

        protected override void Start() => ReadOutTimer.Set(1);

        [Inport]
        [Lookback(TakesTies = true)]
        [LookbackTimeAfter(nameof(VirtualLookbackTime))]
        private void File(Letter letter)
        {
            int place = letters.FindLastIndex(filed => filed.Time <= Now) + 1;
            letters.Insert(place - LaterTies, (Now, letter));
            Sizes.Record(letter.Numbers[0] / 7.0);
            Rows.Write(new Row(Now, letter.Text, Random.NextBits()));
        }

        [Timer]
        [LookbackTimeAfter(nameof(Cutoff))]
        private void ReadOut()
        {
            readUpTo = Cutoff();
            for (; letters.Count > 0 && letters[0].Time <= readUpTo; letters.RemoveAt(0))
            {
                Out.Send(letters[0].Letter, new Impact(readUpTo), habits.Lookahead);
            }

            ReadOutTimer.Set(1);
        }

        private double Cutoff() => Now - patience;
    }

    /// <summary>
    /// Tokens that come back after a while. It has weak lookback: a straggler may have one that has been free ever
    /// since its time.
    /// </summary>
    internal partial class Pool(Habits habits) : Component
    {
        private const int Tokens = 4;

        // Tokens are taken from the end, so that the oldest stay for stragglers.
        private readonly StateList<double> freeSince = new();

        /// <summary>Only the audit reads it, as a part of the state.</summary>
        public ulong Sum { get; private set; }

        [Outport]
        private partial Outport<Letter> Out { get; }

        [Statistic]
        private partial Tally Marks { get; }

        protected override double VirtualLookbackTime => 0;

        protected override void Start()
        {
            for (int i = 0; i < Tokens; i++)
            {
                freeSince.Add(0);
            }
        }

        protected virtual void Note(double time, ulong mark) { }

        [Inport]
        [Lookback(nameof(DrawLate))]
        private void Draw(Ball ball)
        {
            Sum += ball.Mark;
            Note(Now, ball.Mark);
            Marks.Record(ball.Mark % 1000 / 7.0);
            int free = FreeBy(Now);
            if (free > 0)
            {
                freeSince.RemoveAt(free - 1);
                ReturnTimer[Random.Next(int.MaxValue)].Set(2 + Random.Next(3));
                Out.Send(new Letter($"token {ball.Spin}", [(int)(ball.Mark % 9)], null), habits.Lookahead);
            }
        }

        // It changes a field before it declines, which the rollback must undo.
        private bool DrawLate(Ball ball)
        {
            if (FreeBy(Now) == 0)
            {
                Sum++;
                return false;
            }

            Draw(ball);
            return true;
        }

        [Timer(Indexed = true)]
        private void Return(int ticket)
        {
            freeSince.Add(Now);
            Marks.Record(Random.NextDouble());
        }

        private int FreeBy(double time) => freeSince.Count(since => since <= time);
    }

    /// <summary>
    /// The same with mutable objects, and a collection that only a rollback's log of changes can find.
    /// </summary>
    internal sealed partial class DeepPool(Habits habits) : Pool(habits)
    {
        private readonly Shelf shelf = new();

        [Statistic]
        private partial Tally Stock { get; }

        protected override void Start()
        {
            base.Start();
            CountTimer.Set(9.9);
        }

        protected override void Note(double time, ulong mark)
        {
            shelf.Total += mark;
            shelf.Bins[(int)(mark % 3)] += (long)time + 1;
        }

        // This sees every draw before it, so no straggler may be absorbed across it.
        [Timer]
        private void Count()
        {
            shelf.CountedAt = Now;
            Stock.Record((shelf.Total % 1000) + shelf.Bins.Sum(bin => (double)bin));
            CountTimer.Set(9.9);
        }

        protected override double VirtualLookbackTime => shelf.CountedAt;

        private sealed class Shelf
        {
            public StateArray<long> Bins { get; } = new(3);

            public ulong Total { get; set; }

            public double CountedAt { get; set; }
        }
    }
}
