using System.Globalization;
using Warpline.Hosting;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>
/// WARPLINE_SEEDS sets how many seeds to try, and WARPLINE_FIRST_SEED where to begin, to replay a failure.
/// </summary>
public class SeededSchedulerTests
{
    private static readonly int Seeds = Setting("WARPLINE_SEEDS", 100);
    private static readonly int FirstSeed = Setting("WARPLINE_FIRST_SEED", 1);

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void Every_seed_gives_the_sequential_answer(Protocol protocol)
    {
        Counters all = default;
        int failures = 0;
        int recoveries = 0;
        int checkpoints = 0;
        int early = 0;
        int demotions = 0;
        int stops = 0;
        for (int seed = FirstSeed; seed < FirstSeed + Seeds; seed++)
        {
            try
            {
                SeededScheduler scheduler = Try((ulong)seed, protocol, out bool failed, out bool committedEarly);
                early += committedEarly ? 1 : 0;
                all += scheduler.Counters;
                demotions += scheduler.Demoted.Count;
                Assert.All(scheduler.Demoted, demotion =>
                    Assert.Equal(new Demotion("mirror", OnlySaves: true), demotion)
                );
                failures += failed ? 1 : 0;
                stops += scheduler.Coordinator.Last?.Reason is null ? 0 : 1;
                recoveries += scheduler.Execution.Recoveries;
                checkpoints += scheduler.Execution.Checkpoints;
            }
            catch (Exception error)
            {
                throw new InvalidOperationException($"Replay with WARPLINE_FIRST_SEED={seed} WARPLINE_SEEDS=1", error);
            }
        }

        // Check that the seeds did cause failures, crashes and rollbacks. A replay of a few seeds need not.
        if (Seeds < 100)
        {
            return;
        }

        Assert.True(stops > Seeds / 20, $"{stops} models stopped");
        Assert.True(failures > 0 && failures < Seeds / 4, $"{failures} models failed");
        Assert.True(
            recoveries > Seeds / 10 && checkpoints > Seeds / 10 && all.Resent > Seeds,
            $"{recoveries} recoveries, {checkpoints} checkpoints, {all}"
        );
        Assert.True(
            protocol is Protocol.Bsp or Protocol.Mixed || early > Seeds / 20,
            $"{early} runs had events with no history"
        );
        ProtocolDescriptor descriptor = protocol.Describe();
        bool rollsBack = descriptor.Synchronisation is Synchronisation.RiskFree or Synchronisation.Optimistic;
        bool hasAntiMessages = descriptor.Synchronisation == Synchronisation.Optimistic;
        string counts = all.ToString();
        Assert.True(
            rollsBack ? all.RolledBack > Seeds && all.Stragglers > Seeds : all.RolledBack + all.Stragglers == 0,
            counts
        );
        Assert.True(protocol != Protocol.TimeWarp || (all.Pipelined > Seeds && all.Aggregated > Seeds), counts);
        Assert.Equal(descriptor.Lookback == LookbackSupport.PromisesByDefault, demotions > 0);
        Assert.True(hasAntiMessages ? all.AntiMessages > Seeds : all.AntiMessages == 0, counts);
        Assert.True(
            rollsBack && descriptor.Lookback != LookbackSupport.None ? all.Absorbed > 0 : all.Absorbed == 0,
            counts
        );
        Assert.True(
            descriptor.SendsNullMessages ? all.NullMessages > Seeds && all.Deadlocks > 0 : all.NullMessages == 0,
            counts
        );
    }

    [Fact]
    public void Switches_of_protocol_and_placement_at_seeded_points_give_the_sequential_answer()
    {
        Protocol[] protocols = [.. ProtocolCatalog.All.Select(descriptor => descriptor.Protocol)];
        int switches = 0;
        int recoveries = 0;
        long rolledBack = 0;
        for (int seed = FirstSeed; seed < FirstSeed + Seeds; seed++)
        {
            var random = new RandomStream((ulong)seed);
            var plan = new ModelPlan(
                new GeneratedModel((ulong)seed),
                new RunOptions { Seed = seed, Warmup = random.Next(3) }
            );
            var faults = new FaultInjection
            {
                Drop = random.Next(2) * 0.05,
                Reorder = 0.2,
                Checkpoint = 0.01,
                Switch = 0.8,
                Move = 0.3,
                Crash = random.Next(2) * 0.0005,
                Scatter = true,
                LpsPerNode = random.Next(2) * 3,
                MaxTurn = 1 << random.Next(6),
            };
            var scheduler = new SeededScheduler(plan, AnyTuning(ref random), faults, (ulong)seed);
            try
            {
                (RunResult? expected, Failure? expectedFailure) = Outcome(() => SequentialRun.Run(plan));
                (RunResult? actual, Failure? failure) = Outcome(() =>
                    scheduler.Run(_ => (protocols[random.Next(protocols.Length)], 2 + random.Next(2)))
                );
                Assert.Equal(expectedFailure, failure);
                if (expected is not null)
                {
                    Runs.AssertSameAnswer(expected, actual!);
                }
            }
            catch (Exception error)
            {
                throw new InvalidOperationException($"Replay with WARPLINE_FIRST_SEED={seed} WARPLINE_SEEDS=1", error);
            }

            switches += scheduler.Switches;
            recoveries += scheduler.Execution.Recoveries;
            rolledBack += scheduler.Counters.RolledBack;
        }

        Assert.True(
            Seeds < 100 || (switches > 5 * Seeds && recoveries > Seeds / 10 && rolledBack > Seeds),
            $"{switches} switches, {recoveries} recoveries, {rolledBack} undone"
        );
    }

    [Fact]
    public void A_message_held_in_doubt_does_not_hide_a_deadlock_from_LB_EIT() =>
        Assert.True(Try(1794, Protocol.LbEit, out _, out _).Counters.Deadlocks > 0);

    private static SeededScheduler Try(ulong seed, Protocol protocol, out bool failed, out bool committedEarly)
    {
        var random = new RandomStream(~seed);
        var plan = new ModelPlan(
            new GeneratedModel(seed),
            new RunOptions { Seed = (long)seed, Warmup = random.Next(3) }
        );
        bool lossy = random.Chance(0.5);
        var faults = new FaultInjection
        {
            Drop = lossy ? 0.05 : 0,
            Duplicate = lossy ? 0.05 : 0,
            Reorder = random.Next(3) * 0.2,
            Checkpoint = random.Next(2) * 0.002,
            Crash = random.Next(2) * 0.0005,
            Scatter = true,
            LpsPerNode = random.Next(2) * 3,
            MaxTurn = 1 << random.Next(8),
        };
        bool early = false;
        var scheduler = new SeededScheduler(plan, AnyTuning(ref random), faults, seed)
        {
            Watch = watched => early = early || Array.Exists(watched.Processes, HasCommittedEarly),
        };

        (RunResult? expected, Failure? expectedFailure) = Outcome(() => SequentialRun.Run(plan));
        (RunResult? actual, Failure? actualFailure) = Outcome(() => scheduler.Run(_ => (protocol, 2 + random.Next(6))));
        Assert.Equal(expectedFailure, actualFailure);
        failed = expected is null;
        committedEarly = early;
        if (expected is not null)
        {
            Runs.AssertSameAnswer(expected, actual!);
        }

        return scheduler;
    }

    private static bool HasCommittedEarly(LogicalProcess lp) =>
        lp.Engine.Counters.Processed > lp.Engine.History.Latest + 1 && !lp.Engine.Node.HasConservative;

    private static Tuning AnyTuning(ref RandomStream random) =>
        new()
        {
            Window = random.Chance(0.5) ? null : random.Exponential(5),
            FixedHistory = 1 << (2 + random.Next(10)),
            State = new Dictionary<string, StateSaving>
            {
                [""] = random.Chance(0.7) ? StateSaving.Auto : (StateSaving)random.Next(5),
            },
            Conservative = random.Chance(0.5) ? null : [random.Chance(0.7) ? "judge" : "player"],
            K = random.Chance(0.3) ? null : 1 << random.Next(7),
            Nulls = (NullMessaging)random.Next(3),
            Direct = random.Chance(0.5) ? Direct.On : (Direct)random.Next(3),
            Absolute = random.Chance(0.7),
            Dynamic = random.Chance(0.3),
            Strength = random.Chance(0.3),
            Hold = random.Chance(0.7) ? null : random.Next(3) / 2.0,
            Lazy = random.Chance(0.2),
            Audit = 1 + random.Next(4),
            Lookahead = random.Chance(0.8),
            Pipeline = random.Chance(0.4),
            Aggregate = random.Chance(0.4),
        };

    private static (RunResult?, Failure?) Outcome(Func<RunResult> run)
    {
        try
        {
            return (run(), null);
        }
        catch (SimulationException error)
        {
            // The JIT may inline a frame between one run and the next.
            return (null, error.Failure with { Stack = "" });
        }
    }

    private static int Setting(string name, int fallback) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : fallback;
}
