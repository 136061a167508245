using System.Collections;
using System.Globalization;
using System.IO.Enumeration;
using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>
/// Chooses the events for trace.csv and spells their rows. The rows travel like a model's own, so only committed
/// events appear, in event order, and a checkpoint keeps them.
/// </summary>
internal sealed class EventTrace
{
    public const string FileName = "trace.csv";

    private const int MaxDepth = 4;
    private const int MaxItems = 32;

    private readonly ModelPlan plan;
    private readonly BitArray chosen;

    public EventTrace(ModelPlan plan, string patterns)
    {
        this.plan = plan;
        chosen = new BitArray(plan.Components);
        foreach (string pattern in patterns.Split(',', StringSplitOptions.TrimEntries))
        {
            if (plan.Groups.Sum(group => Choose(group, pattern)) == 0)
            {
                throw new ModelException(
                    $"No component matches the trace pattern {InputFile.Quote(pattern)}. "
                        + $"{Names.Suggest(pattern, plan.Groups.Select(group => group.Name))}"
                );
            }
        }

        File = new OutputFile(plan.Outputs.Count, new OutputInfo(FileName, typeof(Row)));
        plan.Outputs.Add(File);
    }

    public OutputFile File { get; }

    /// <summary>
    /// Notes the event that is about to run. It is noted first so that one which fails is the trace's last.
    /// </summary>
    public void Record(HandlerContext context)
    {
        ref readonly Event e = ref context.Current;
        if (Includes(e))
        {
            context.WriteRow(File, RowOf(e, e.IsBoxed ? context.CurrentBox : null));
        }
    }

    private bool Includes(in Event e) =>
        chosen[e.Target] && e.Time >= plan.Options.TraceFrom && !(e.Time >= plan.Options.TraceUntil);

    /// <summary>An event's row. <paramref name="box"/> is its payload, unless that travels inline.</summary>
    private Row RowOf(Event e, object? box)
    {
        Member target = plan.MemberOf(e.Target);
        PortInfo port = target.Class.Declared.Handlers[e.Port];
        object? payload = box
            ?? RuntimeHelpers.Box(ref Unsafe.As<Payload, byte>(ref e.Payload), port.Payload.TypeHandle);
        return new Row(
            e.Time,
            target.Name,
            port.IsArray ? FormattableString.Invariant($"{port.Name}[{e.Index}]") : port.Name,
            e.IsTimer ? null : plan.NameOf(e.Sender),
            e.IsTimer ? null : e.SendTime,
            payload?.GetType().IsPrimitive == true ? payload : Spell(payload, 0)
        );
    }

    // Fields, not ToString: that would be the model's code, which may throw or follow the locale.
    private static string Spell(object? value, int depth)
    {
        if (
            value is null or string or Enum or decimal or DateTime or DateTimeOffset or TimeSpan or Guid
            || value.GetType().IsPrimitive
        )
        {
            return Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
        }

        if (depth == MaxDepth)
        {
            return "…";
        }

        // A collection is shown as its items. Only those of .NET and Warpline are enumerated, since that runs no
        // model's code.
        if (value is IEnumerable items && !value.GetType().IsValueType && Csv.IsList(value.GetType()))
        {
            object?[] first = [.. items.Cast<object?>().Take(MaxItems + 1)];
            string shown = string.Join(' ', first.Take(MaxItems).Select(item => Spell(item, depth + 1)));
            return first.Length > MaxItems ? $"[{shown} …]" : $"[{shown}]";
        }

        (string Name, object? Value)[] fields =
        [
            .. Shape
                .FieldsOf(value.GetType())
                .Select(field => (Names.Kebab(Shape.NameOf(field)), field.GetValue(value))),
        ];
        if (value is IEnumerable && fields is [(_, null or Array) wrapped])
        {
            return Spell(wrapped.Value, depth);
        }

        string text = string.Join(' ', fields.Select(field => $"{field.Name}={Spell(field.Value, depth + 1)}"));
        return depth == 0 ? text : $"({text})";
    }

    private int Choose(GroupPlan group, string pattern)
    {
        bool whole =
            FileSystemName.MatchesSimpleExpression(pattern, group.Name)
            || FileSystemName.MatchesSimpleExpression(pattern, group.Family);
        int matches = 0;
        for (int index = 0; index < group.Count; index++)
        {
            if (!whole && !FileSystemName.MatchesSimpleExpression(pattern, new Member(group, index).Name))
            {
                continue;
            }

            chosen[group.First + index] = true;
            matches++;
        }

        return matches;
    }

    private sealed record Row(double Time, string Component, string Port, string? Sender, double? Sent, object Payload);
}
