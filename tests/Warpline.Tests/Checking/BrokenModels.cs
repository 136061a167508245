using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Warpline.Tests.Checking;

/// <summary>Components that each break one rule. A pulse reaches them at times 1, 2, 3 and so on.</summary>
internal static partial class BrokenModels
{
    public static Model Ring<T>(Func<int, T> create)
        where T : Pulsed => Ring(() => create);

    /// <summary>A ring whose factory is made anew for each build, and so may hold what its members share.</summary>
    public static Model Ring<T>(Func<Func<int, T>> factory)
        where T : Pulsed =>
        Model.Create(model =>
        {
            var ring = model.AddGroup("node", 6, factory());
            model.Connect(ring.Out, i => ring[(i + 1) % 6].In, lookahead: 0.5);
            model.Until = 40;
        });

    internal abstract partial class Pulsed : Component
    {
        [Outport]
        protected partial Outport<long> Out { get; }

        [Statistic]
        protected partial Tally Seen { get; }

        [Output("log.csv")]
        protected partial Output<long> Log { get; }

        protected override void Start() => PulseTimer.Set(1);

        protected abstract void Act();

        [Timer]
        private void Pulse()
        {
            PulseTimer.Set(1);
            Act();
        }

        [Inport]
        private void In(long value) => Seen.Record(value);
    }

    internal sealed class StaticCounter : Pulsed
    {
        private static long issued;
        private long ticket;

        protected override void Act()
        {
            issued++;
            ticket += issued;
            Out.Send(ticket, 0.5);
        }
    }

    internal sealed class WallClock : Pulsed
    {
        protected override void Act() => Out.Send(Now == 3 && Index == 2 ? Stopwatch.GetTimestamp() : 0, 0.5);
    }

    internal sealed class SystemRandom : Pulsed
    {
        protected override void Act() => Seen.Record(System.Random.Shared.NextDouble());
    }

    internal sealed class NoisyRows : Pulsed
    {
        protected override void Act() => Log.Write(System.Random.Shared.NextInt64());
    }

    internal sealed class RandomIdentity : Pulsed
    {
        private readonly Guid identity = Guid.NewGuid();

        protected override void Act() => Seen.Record(identity.Version);
    }

    internal sealed class FalseConstant : Pulsed
    {
        [Constant]
        private readonly int[] visits = new int[1];
        private int total;

        protected override void Act()
        {
            visits[0]++;
            total += visits[0];
            Out.Send(total, 0.5);
        }
    }

    internal sealed class Closure([Constant] Func<int> next) : Pulsed
    {
        protected override void Act() => Seen.Record(next());
    }

    /// <summary>Each has a list of its own, so only running them shows that the item in it is shared.</summary>
    internal sealed class SharedInside(List<StrongBox<int>> boxes) : Pulsed
    {
        protected override void Act() => Seen.Record(++boxes[0].Value);
    }

    /// <summary>Caches at the start, in a field that is not saved.</summary>
    internal sealed class UnsavedStart : Pulsed
    {
        [Constant]
        private long rate;

        protected override void Start()
        {
            base.Start();
            rate = 7;
        }

        protected override void Act() => Seen.Record(rate);
    }

    internal sealed class Numbered(int number) : Pulsed
    {
        protected override void Act() => Out.Send(number, 0.5);
    }

    internal sealed class ShortDelay : Pulsed
    {
        protected override void Act() => Out.Send(0, Now < 5 ? 0.5 : 0.25);
    }

    internal sealed partial class Spinner : Pulsed
    {
        protected override void Act() => SpinTimer.Set(0);

        [Timer]
        private void Spin() => SpinTimer.Set(0);
    }

    [Immutable]
    internal sealed record Parcel(int[] Contents);

    internal sealed partial class Tamperer : Pulsed
    {
        protected override void Act()
        {
            int[] contents = [1];
            OpenTimer.Set(0.5, new Parcel(contents));
            contents[0]++;
        }

        [Timer]
        private void Open(Parcel parcel) => Seen.Record(parcel.Contents[0]);
    }
}
