using System.Collections;
using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Serialization;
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

    private readonly ModelPlan plan;
    private readonly BitArray chosen;
    private readonly ConcurrentDictionary<Type, PayloadText> payloads = [];

    public EventTrace(ModelPlan plan, string patterns)
    {
        this.plan = plan;
        chosen = ComponentPatterns.Match(plan, patterns, "trace pattern");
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
        if (Includes(e) && context.Mode != HandlerMode.Muted)
        {
            RowLog rows = context.Rows.LogOf(File);
            WriteRow(ref context.Current, e.IsBoxed ? context.CurrentBox : null, rows.Begin());
            rows.End(e, context.Position);
        }
    }

    private static void WriteName(string name, int? index, ByteWriter to)
    {
        int start = to.Length;
        to.WriteRawText(name);
        if (index is { } number)
        {
            to.Write((byte)'[');
            to.WriteDigits(number);
            to.Write((byte)']');
        }

        Csv.EscapeText(to, start);
        to.Write((byte)',');
    }

    private static void WriteName(Member member, ByteWriter to) =>
        WriteName(member.Group.Name, member.Group.IsSingle ? null : member.Index, to);

    private bool Includes(in Event e) =>
        chosen[e.Target] && e.Time >= plan.Options.TraceFrom && !(e.Time >= plan.Options.TraceUntil);

    /// <summary>An event's row. <paramref name="box"/> is its payload, unless that travels inline.</summary>
    private void WriteRow(ref Event e, object? box, ByteWriter to)
    {
        Member target = plan.MemberOf(e.Target);
        PortInfo port = target.Class.Declared.Handlers[e.Port];
        to.WriteDigits(e.Time);
        to.Write((byte)',');
        WriteName(target, to);
        WriteName(port.Name, port.IsArray ? e.Index : null, to);
        if (!e.IsTimer)
        {
            WriteName(plan.MemberOf(e.Sender), to);
            to.WriteDigits(e.SendTime);
        }

        to.WriteRaw(e.IsTimer ? ",,"u8 : ","u8);
        PayloadText text = payloads.GetOrAdd(box?.GetType() ?? port.Payload, static type => new PayloadText(type));
        text.Write(ref box is null ? ref Unsafe.As<Payload, byte>(ref e.Payload) : ref Shape.Data(box), box, to);
        to.Write((byte)'\n');
    }

    /// <summary>Gives the file its header.</summary>
    private sealed record Row(double Time, string Component, string Port, string? Sender, double? Sent, object Payload);
}
