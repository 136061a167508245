using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>When a run has finished, and whether its model stopped it.</summary>
internal sealed record RunEnd(double Time, bool IsStop);

/// <summary>
/// What the end of a run adds to its totals: the work of the [AtEnd] methods, and the stuck processes.
/// </summary>
internal sealed class FinalReport
{
    private const int MostWarnings = 10;

    private readonly List<(int Component, string Text)> warnings = [];
    private StuckProcesses stuck = new();
    private long warningsInAll;

    public List<RowBlock> Rows { get; } = [];

    /// <summary>The first component whose [AtEnd] method threw, with its message and its stack.</summary>
    private (int Component, string Message, string Stack)? Fault { get; set; }

    /// <summary>Runs a quiescent LP's [AtEnd] methods. The LP can then neither go on, nor be checkpointed.</summary>
    public static FinalReport Of(LpEngine engine, RunEnd end)
    {
        var report = new FinalReport { stuck = StuckProcesses.Of(engine, end) };
        if (engine.Plan.Options.KeepFinalState)
        {
            engine.Plan.FinalState = engine.Node.Members;
        }

        if (engine.Plan.HasEndHooks)
        {
            engine.Context.RanOutOfEvents = !end.IsStop && double.IsPositiveInfinity(engine.Plan.Until);
            report.RunHooks(engine, end.Time);
        }

        return report;
    }

    public static FinalReport Read(ref ByteReader reader)
    {
        var report = new FinalReport { stuck = StuckProcesses.Read(ref reader), warningsInAll = reader.Read<long>() };
        for (int left = reader.Read<int>(); left > 0; left--)
        {
            report.warnings.Add((reader.Read<int>(), reader.ReadText()));
        }

        for (int left = reader.Read<int>(); left > 0; left--)
        {
            report.Rows.Add(RowBlock.Read(ref reader));
        }

        report.Fault = reader.Read<bool>() ? (reader.Read<int>(), reader.ReadText(), reader.ReadText()) : null;
        return report;
    }

    public void Write(ByteWriter writer)
    {
        stuck.Write(writer);
        writer.Write(warningsInAll);
        writer.Write(warnings.Count);
        foreach ((int component, string text) in warnings)
        {
            writer.Write(component);
            writer.WriteText(text);
        }

        writer.Write(Rows.Count);
        Rows.ForEach(block => block.Write(writer));
        writer.Write(Fault is not null);
        if (Fault is { } fault)
        {
            writer.Write(fault.Component);
            writer.WriteText(fault.Message);
            writer.WriteText(fault.Stack);
        }
    }

    public void Merge(FinalReport other)
    {
        stuck.Merge(other.stuck);
        warnings.AddRange(other.warnings);
        warningsInAll += other.warningsInAll;
        Rows.AddRange(other.Rows);
        Fault = Fault is null || other.Fault?.Component < Fault.Value.Component ? other.Fault : Fault;
    }

    /// <summary>
    /// Gives the rows to the output, and returns the failure of an [AtEnd] method, if one has failed.
    /// </summary>
    public Failure? Commit(ModelPlan plan, double end, IOutputSink output)
    {
        if (Fault is { } fault)
        {
            return new Failure(plan.NameOf(fault.Component), end, "its [AtEnd] method", fault.Message, fault.Stack);
        }

        if (Rows.Count > 0)
        {
            output.Add(new CommittedRows(Rows, Last: null));
        }

        return null;
    }

    public IEnumerable<string> Warnings(ModelPlan plan)
    {
        IEnumerable<string> own = warnings
            .OrderBy(warning => warning.Component)
            .Take(MostWarnings)
            .Select(warning => $"{plan.NameOf(warning.Component)} {warning.Text}");
        long more = warningsInAll - MostWarnings;
        return stuck
            .Warnings(plan)
            .Concat(
                more > 0 ? own.Append(FormattableString.Invariant($"The components have {more} more warnings.")) : own
            );
    }

    private void RunHooks(LpEngine engine, double end)
    {
        HandlerContext context = engine.Context;
        context.Router = new NoMoreEvents();
        context.RouteAllEvents();
        context.Mode = HandlerMode.Direct;
        context.Warnings = (component, text) =>
        {
            warningsInAll++;
            if (warnings.Count < MostWarnings)
            {
                warnings.Add((component, text));
            }
        };
        SimLog.Running = engine.Plan.Log is null ? null : context;
        try
        {
            foreach (Component component in engine.Components.Members)
            {
                context.Current = new Event
                {
                    Time = end,
                    Rank = Stamp.LastPriority,
                    Sender = component.Id,
                    Target = component.Id,
                };
                context.EnterHandler();
                foreach (Action<Component> hook in component.Group.Declared.EndHooks)
                {
                    hook(component);
                }
            }
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            Note note = Faults.NoteOf(context.Current, error);
            Fault = (context.Current.Target, note.Text, note.Stack);
        }
        finally
        {
            context.LeaveHandler();
            SimLog.Running = null;
        }

        Rows.AddRange(engine.Rows.Take(Stamp.Never));
    }

    private sealed class NoMoreEvents : IEventRouter
    {
        public void Route(Event e, object? box) =>
            throw new RuleException($"The run has ended, so it can neither send a message nor use a timer.");
    }
}
