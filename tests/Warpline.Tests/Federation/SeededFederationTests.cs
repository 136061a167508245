using Warpline.Federating;
using Warpline.Plans;
using Warpline.Testing;
using Warpline.Tests.Models;

namespace Warpline.Tests.Federating;

/// <summary>
/// The real time manager, coordinator and LPs on one thread, with a seed for every delay, crash and lost grant.
/// </summary>
public class SeededFederationTests
{
    private static readonly Lazy<ModelPlan> Plan = new(() => Scenarios.Plan(Federates.Scenario + "\nuntil = 16"));
    private static readonly Lazy<(RunResult Result, string[][] Seen)> Expected = new(() =>
        new SeededFederation(1).Run(new Federates { Cautious = true }, Protocol.Sequential, new FaultInjection())
    );

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public async Task Three_kinds_of_federate_get_one_answer_through_rollbacks_and_crashes(Protocol protocol) =>
        await Task.Run(() =>
        {
            long undone = 0;
            long withdrawn = 0;
            long recoveries = 0;
            long skipped = 0;
            ulong seeds = protocol == Protocol.TimeWarp ? 8UL : 2;
            for (ulong seed = 1; seed <= seeds; seed++)
            {
                var federates = new Federates();
                var faults = new FaultInjection
                {
                    Scatter = true,
                    Reorder = 0.2,
                    Duplicate = 0.02,
                    Checkpoint = 0.004,
                    Crash = 0.001,
                    MaxCrashes = 5,
                    MaxTurn = 8,
                };
                var federation = new SeededFederation(seed);
                (RunResult result, string[][] seen) = federation.Run(federates, protocol, faults);
                skipped += federation.StepsSkipped;
                Runs.AssertSameAnswer(Expected.Value.Result, result);
                Assert.Equal(Expected.Value.Seen, seen);
                undone += federates.Undone;
                withdrawn += federates.Withdrawn;
                recoveries += result.Execution.Recoveries;
            }

            string[] names = ["stepper", "reactor", "optimist"];
            Assert.Equal(
                Expected.Value.Seen.Select(seen => (long)seen.Length),
                names.Select(name => Expected.Value.Result.Statistics[$"{name}.received"].Count)
            );
            Assert.NotEqual(0, recoveries);
            if (protocol == Protocol.TimeWarp)
            {
                Assert.True(undone > 0 && withdrawn > 0, $"{undone} undone, {withdrawn} withdrawn");
                Assert.NotEqual(0, skipped);
            }
        });

    /// <summary>Stands in for the exchange and the bridge, and moves their messages when the seed says so.</summary>
    private sealed class SeededFederation(ulong seed)
    {
        private readonly OrderedDictionary<(string, long), LoggedStep> log = [];
        private readonly Dictionary<string, OpenRequest> open = [];
        private readonly Queue<LoggedStep> unlogged = [];
        private RandomStream random = new(seed);
        private TimeManager manager = null!;

        /// <summary>How many logged steps the recoveries did not need to read.</summary>
        public long StepsSkipped { get; private set; }

        public (RunResult Result, string[][] Seen) Run(Federates federates, Protocol protocol, FaultInjection faults)
        {
            Task<string[][]> running = federates.RunAsync(
                (name, lookahead) =>
                    FederateClient.JoinAsync(new Line(this, name), lookahead, DeliveryOrder.Timestamp, default)
            );
            RunResult result = new SeededScheduler(Plan.Value, new Tuning { Window = 3 }, faults, seed)
            {
                Federates = (start, saved) =>
                {
                    // The grants that the last epoch had not logged are lost with it.
                    unlogged.Clear();
                    Dictionary<string, long> first = TimeManager.StepsToReplay(Plan.Value, saved).ToDictionary();
                    StepsSkipped += first.Values.Sum();
                    manager = new TimeManager(
                        Plan.Value,
                        start,
                        saved,
                        log.Values.Where(step => step.Step >= first[step.Federate])
                    );
                    return manager;
                },
                Watch = scheduler => Serve(scheduler, running),
            }.Run(_ => (protocol, 3));
            while (Step(null)) { }

            Assert.True(running.IsCompleted);
            return (result, running.GetAwaiter().GetResult());
        }

        /// <summary>Federates and their log are slow, but must not leave the run with nothing to do.</summary>
        private void Serve(SeededScheduler scheduler, Task running)
        {
            while ((scheduler.Coordinator.IsWaiting || random.Chance(0.3)) && Step(scheduler)) { }

            if (running.IsFaulted)
            {
                running.GetAwaiter().GetResult();
            }
        }

        /// <summary>Logs one answer, or else hands over one request. Returns false if there was neither.</summary>
        private bool Step(SeededScheduler? scheduler)
        {
            foreach (LoggedStep answer in manager.TakeAnswers())
            {
                unlogged.Enqueue(answer);
            }

            if (unlogged.TryDequeue(out LoggedStep? answered))
            {
                log[(answered.Federate, answered.Step)] = answered;
                Assert.True(open.Remove(answered.Federate, out OpenRequest? asked));
                Assert.Equal(asked.Entry.Step, answered.Step);
                asked.Reply.SetResult(answered.Reply!);
                return true;
            }

            bool taken = open.Values.Any(asked => manager.Receive(asked.Entry));
            scheduler?.Coordinator.Wake();
            return taken;
        }

        private sealed record OpenRequest(LoggedStep Entry, TaskCompletionSource<string> Reply);

        private sealed class Line(SeededFederation federation, string name) : ILine
        {
            private long step;

            public Task<string> AskAsync(string request, CancellationToken cancellation)
            {
                var entry = new LoggedStep(name, step, request);
                step++;
                var reply = new TaskCompletionSource<string>();
                federation.log[(name, entry.Step)] = entry;
                federation.open[name] = new OpenRequest(entry, reply);
                return reply.Task;
            }

            public void Dispose() { }
        }
    }
}
