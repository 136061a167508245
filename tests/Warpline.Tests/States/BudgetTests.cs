using System.Collections.Immutable;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Testing;
using Warpline.Tests.Protocols;

namespace Warpline.Tests.States;

/// <summary>The memory budget counts undo logs, copies and payloads, so none of them can grow far past it.</summary>
public partial class BudgetTests
{
    private const int Budget = 4 << 20;
    private const int Cells = 8192;
    private const int BytesPerEvent = Cells * sizeof(long);

    public static TheoryData<string> Kinds => [nameof(Logger), nameof(Copier), nameof(Camera)];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void An_lp_that_runs_ahead_stops_at_the_budget(string kind)
    {
        Model model = Model.Create(model => model.AddGroup<Stepping>("node", 2, _ => kind switch
                {
                    nameof(Logger) => new Logger(),
                    nameof(Copier) => new Copier(),
                    _ => new Camera(),
                }));
        var tuning = new Tuning
        {
            Memory = Budget,
            Lookahead = false,
            Window = double.PositiveInfinity,
            State = new Dictionary<string, StateSaving>
            {
                [Tuning.Everyone] = kind == nameof(Copier) ? StateSaving.Copy : StateSaving.Auto,
            },
        };
        var run = new RoundRobinScheduler(model, Protocol.TimeWarp, 2, tuning)
        {
            Turn = 4096,
            IsCoordinatorAway = true,
        };

        for (int tick = 0; tick < 100; tick++)
        {
            run.Tick();
        }

        // Each event takes at least so many bytes, and the history alone would allow thousands of them.
        Assert.InRange(run.Counters.Processed, 2, 2 * Budget / BytesPerEvent);
    }

    [Fact]
    public void A_run_that_meets_the_budget_again_and_again_has_the_same_answer()
    {
        Model model = Model.Create(model => model.AddGroup<Stepping>("node", 6, index => (index % 3) switch
                {
                    0 => new Logger(),
                    1 => new Copier(),
                    _ => new Camera(),
                }));
        var tuning = new Tuning
        {
            Memory = Budget / 2,
            Lookahead = false,
            Window = double.PositiveInfinity,
        };
        RunResult actual = Runs.Seeded(model, Protocol.TimeWarp, until: 60, tuning: tuning);
        Runs.AssertSameAnswer(Runs.Sequential(model, until: 60), actual);
        Assert.NotEqual(0, actual.Execution.RolledBack);
    }

    [Fact]
    public void A_table_that_many_payloads_share_counts_once()
    {
        var stepper = new LpStepper(
            new ModelPlan(Model.Create(model => model.Add("node", () => new Camera())), new RunOptions())
        );
        ImmutableArray<long> table = [.. new long[Cells]];
        for (int i = 0; i < 100; i++)
        {
            Payload payload = stepper.Engine.Context.PackMessage((i, table), out object? box);
            stepper.Engine.Pending.Add(
                new Event
                {
                    Time = 1,
                    Flags = EventFlags.Boxed,
                    Payload = payload,
                },
                box
            );
        }

        Assert.InRange(stepper.Engine.Pending.Memory.Bytes, BytesPerEvent, 2 * BytesPerEvent);
    }

    internal abstract partial class Stepping : Component
    {
        [Statistic]
        protected partial Tally Sum { get; }

        protected override void Start() => StepTimer.Set(1);

        protected abstract void Work();

        [Timer]
        private void Step()
        {
            Work();
            StepTimer.Set(1);
        }
    }

    internal sealed class Logger : Stepping
    {
        private readonly StateArray<long> cells = new(Cells);

        protected override void Work()
        {
            for (int i = 0; i < Cells; i++)
            {
                cells[i]++;
            }

            Sum.Record(cells[0]);
        }
    }

    internal sealed class Copier : Stepping
    {
        private readonly long[] cells = new long[Cells];

        protected override void Work() => Sum.Record(++cells[0]);
    }

    internal sealed partial class Camera : Stepping
    {
        protected override void Work() => ShowTimer[(int)Now].Set(2, [.. new long[2 * Cells]]);

        [Timer(Indexed = true)]
        private void Show(int _, ImmutableArray<long> frame) => Sum.Record(frame.Length);
    }
}
