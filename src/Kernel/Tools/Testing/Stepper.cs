using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Statistics;

namespace Warpline.Testing;

/// <summary>
/// Runs a model in order on the calling thread, as far as it is told to, and shows its components in between. Its
/// events are those of any other run with the same options.
/// </summary>
public sealed class Stepper
{
    private const int EventsPerCall = 4096;

    private readonly ModelPlan plan;
    private readonly LpStepper lp;
    private readonly OutputBuffer output;
    private readonly Totals carried;

    /// <summary>Makes the components and starts them.</summary>
    /// <exception cref="ModelException">The model or an option is wrong.</exception>
    /// <exception cref="SimulationException">A component failed to start.</exception>
    public Stepper(Model model, RunOptions? options = null)
        : this(new ModelPlan(model, options ?? new RunOptions()), from: null) { }

    /// <param name="plan">The model.</param>
    /// <param name="from">A checkpoint to go on from.</param>
    /// <param name="prepare">Sees the LP before anything runs.</param>
    internal Stepper(ModelPlan plan, LoadedCheckpoint? from, Action<LpEngine>? prepare = null)
    {
        this.plan = plan;
        lp = new LpStepper(plan);
        output = new OutputBuffer(plan.Outputs);
        carried = from?.Carried() ?? new Totals();
        Now = from?.Time ?? 0;
        prepare?.Invoke(Engine);
        if (from is null)
        {
            Engine.Start();
        }

        from?.Restore(Engine);
        TakeNotes();
    }

    /// <summary>The simulated time that it has reached.</summary>
    public double Now { get; private set; }

    /// <summary>How many events have run.</summary>
    public long Events => carried.Events + Engine.Counters.Executed;

    /// <summary>Why the model has stopped the run, if it has.</summary>
    public string? StopReason { get; private set; }

    /// <summary>The event that runs next; null if the run has ended.</summary>
    public unsafe EventView? Next
    {
        get
        {
            // A timer that has been cancelled stays in the queue until its anti-message comes first.
            Event* head = Engine.Pending.Queue.Peek();
            while (IsDue(head) && head->IsAnti)
            {
                Run(plan.Until, events: 1);
                head = Engine.Pending.Queue.Peek();
            }

            return IsDue(head) ? new EventView(plan, *head, Engine.Pending.Boxes[*head]) : null;
        }
    }

    /// <summary>The statistics so far, by <c>group.name</c>, with levels closed at <see cref="Now"/>.</summary>
    public IReadOnlyDictionary<string, Summary> Statistics =>
        Totals.Sum([carried, Totals.Of(Engine, cells: true)]).Summarise(plan, Now);

    /// <summary>The text so far of the output files, the trace and the log, by name.</summary>
    public IReadOnlyDictionary<string, string> Outputs => Output.ToTexts();

    /// <summary>All rows so far.</summary>
    private OutputBuffer Output
    {
        get
        {
            output.Add(new CommittedRows(Engine.Rows.Take(Stamp.Never), Last: null));
            return output;
        }
    }

    internal LpEngine Engine => lp.Engine;

    /// <summary>A component by its name, such as <c>server[3]</c>.</summary>
    /// <exception cref="ModelException">There is none of that name.</exception>
    public ComponentView this[string name] => new(Engine.Components.MemberAt(ComponentPatterns.Find(plan, name)));

    /// <summary>Runs the next event, and returns it; null if the run has ended.</summary>
    /// <exception cref="SimulationException">The event failed. The components stay as it left them.</exception>
    public EventView? Step()
    {
        EventView? next = Next;
        if (next is not null)
        {
            Now = next.Time;
            Run(plan.Until, events: 1);
        }

        return next;
    }

    /// <summary>Runs the events before a time, as a run with that end would.</summary>
    /// <exception cref="SimulationException">An event failed.</exception>
    public void RunUntil(double time)
    {
        double end = Math.Min(time, plan.Until);
        while (Run(end, EventsPerCall) == 0)
        {
            continue;
        }

        Now = double.IsFinite(end) && !Engine.Context.HasHalted ? Math.Max(Now, end) : Now;
    }

    /// <summary>Runs events until a condition holds. Returns false if the run has ended first.</summary>
    /// <exception cref="SimulationException">An event failed.</exception>
    public bool RunUntil(Func<bool> condition)
    {
        while (!condition())
        {
            if (Step() is null)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// Runs up to the next event that passes a test, and returns it, not yet run; null if none comes.
    /// </summary>
    /// <exception cref="SimulationException">An event failed.</exception>
    public EventView? RunTo(Func<EventView, bool> test) => RunUntil(() => Next is { } next && test(next)) ? Next : null;

    /// <summary>The events that wait for one component or for all, in order.</summary>
    /// <param name="component">A component's name, or null for all.</param>
    public IReadOnlyList<EventView> Pending(string? component = null) =>
        PendingFor(component is null ? null : ComponentPatterns.Find(plan, component));

    /// <summary>Runs the components' <see cref="AtEndAttribute"/> methods. No event can follow.</summary>
    /// <exception cref="SimulationException">One of them failed.</exception>
    public void End()
    {
        OutputBuffer earlierRows = Output;
        FinalReport report = FinalReport.Of(Engine, new RunEnd(Now, IsStop: true));
        if (report.Commit(plan, Now, earlierRows) is { } failure)
        {
            throw new SimulationException(failure);
        }
    }

    private List<EventView> PendingFor(int? id)
    {
        List<Event> found = [];
        Engine.Rollback.CompactQueue();
        Engine.Pending.Queue.Visit(
            (in e) =>
            {
                if (id is null || e.Target == id)
                {
                    found.Add(e);
                }

                return true;
            }
        );
        found.Sort((a, b) => Event.CompareKeys(a, b));
        return found.ConvertAll(e => new EventView(plan, e, Engine.Pending.Boxes[e]));
    }

    private unsafe bool IsDue(Event* head) => head is not null && head->Time < plan.Until && !Engine.Context.HasHalted;

    /// <summary>Returns how many more events it could have run.</summary>
    private int Run(double until, int events)
    {
        CommitAll policy = default;
        int left = Engine.Loop.Run(ref policy, Stamp.At(until), events);
        Now = Math.Max(Now, Engine.Loop.LatestCommitted);
        TakeNotes();
        return left;
    }

    private void TakeNotes()
    {
        Note[] notes = Engine.Notes.Take(Stamp.Never);
        if (Array.Find(notes, note => note.Kind is NoteKind.Fault or NoteKind.Loop) is { } fault)
        {
            throw new SimulationException(Faults.Describe(plan, fault, loopMembers: []));
        }

        StopReason ??= Array.Find(notes, note => note.Kind == NoteKind.Stop)?.Text;
    }
}
