using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Serialization;
using Warpline.State;
using Warpline.Undo;

namespace Warpline.Composition;

/// <summary>
/// Components that are joined by calls, as the protocols see them: one component, with one history, which takes the
/// events of them all. An event saves the state of only those members that it reaches, when it first does.
/// </summary>
internal sealed class CallGroup : Component
{
    /// <summary>Calls that go round in a circle must fail before the stack does.</summary>
    private const int MaxDepth = 200;

    [Constant]
    private readonly ByteWriter writer = new();

    [Constant]
    private Ring<Visit> visits;

    [Constant]
    private FieldLog saved;

    [Constant]
    private int depth;

    /// <summary>Calls every inport that an outport leads to, in the middle of the current event.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Call(Component from, int port, ref byte argument, ref byte result)
    {
        HandlerContext context = from.Context;

        // Only the replay of an autonomous component is muted, and its callees have had these calls.
        if (context.Mode == HandlerMode.Muted)
        {
            return;
        }

        ref readonly Route route = ref context.Routes[from.FirstRoute + port];
        if (route.Kind == RouteKind.Single)
        {
            CallOne(context, route, ref argument, ref result);
        }
        else
        {
            CallEach(context, route, ref argument);
        }
    }

    /// <summary>Puts every member back as it was before a record of the history.</summary>
    public void Undo(long record)
    {
        while (visits.Count > 0 && visits[visits.Head - 1].Record >= record)
        {
            Restore(visits[visits.Head - 1]);
            visits.DropLast();
        }
    }

    protected override void Dispatch(Delivery delivery)
    {
        Component member = Context.Members[Context.Current.Target]!;
        Enter(member);
        depth = 0;
        member.Load++;
        member.Invoke(delivery);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CallOne(HandlerContext context, in Route route, ref byte argument, ref byte result)
    {
        Debug.Assert(context.Receivers[route.Target] is CallGroup, "A callee is in its caller's call group.");
        CallGroup group = Unsafe.As<CallGroup>(context.Receivers[route.Target]!);
        Component callee = context.Members[route.Target]!;
        group.Enter(callee);
        if (++group.depth > MaxDepth)
        {
            throw TooDeep(callee);
        }

        callee.InvokeAnswer(route.Port, route.Index, ref argument, ref result);
        group.depth--;
    }

    private static void CallEach(HandlerContext context, Route fan, ref byte argument)
    {
        foreach (Route route in context.Routes.AsSpan(fan.Target, fan.Count))
        {
            CallOne(context, route, ref argument, ref Unsafe.NullRef<byte>());
        }
    }

    private static RuleException TooDeep(Component callee) =>
        new(
            $"Calls are nested {MaxDepth} deep at {callee.Context.Model.NameOf(callee.Id)}. "
                + $"Look for components that call each other without end."
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Enter(Component member)
    {
        if (Context.Log.IsRecording && member.LastRecord != LastRecord)
        {
            Save(member);
        }

        if (Context.Current.Time > member.LastTime)
        {
            member.LastTime = Context.Current.Time;
            member.Ordinal = 0;
        }
    }

    private void Save(Component member)
    {
        DropCommitted();
        member.LastRecord = LastRecord;
        visits.Add() = new Visit(
            LastRecord,
            member,
            member.LastTime,
            member.Ordinal,
            member.Load,
            saved.Words.Head,
            saved.References.Head
        );
        StateLayout layout = member.Group.Layout;
        if (member.Saving == Saving.Copy)
        {
            writer.Length = 0;
            layout.Write(member, writer, Context.Model.Codec);
            saved.References.Add() = writer.ToArray();
        }
        else
        {
            saved.SaveWords(member, layout);
            saved.SaveReferences(member, layout);
        }
    }

    private void DropCommitted()
    {
        while (visits.Count > 0 && visits[visits.Tail].Record < Context.Log.Tail)
        {
            visits.DropFirst();
        }

        if (visits.Count > 0)
        {
            saved.DropBefore((uint)visits[visits.Tail].Words, (uint)visits[visits.Tail].References);
        }
        else
        {
            saved.DropBefore((uint)saved.Words.Head, (uint)saved.References.Head);
        }
    }

    private void Restore(in Visit visit)
    {
        Component member = visit.Member;
        member.LastTime = visit.LastTime;
        member.Ordinal = visit.Ordinal;
        member.Undone += member.Load - visit.Load;
        member.Load = visit.Load;
        StateLayout layout = member.Group.Layout;
        if (member.Saving == Saving.Copy)
        {
            var reader = new ByteReader((byte[])saved.References[visit.References]!);
            layout.Read(member, ref reader, Context.Model.Codec);
        }
        else
        {
            saved.Restore(member, layout, visit.Words, visit.References, visit.Record);
        }

        saved.DropFrom(visit.Words, visit.References);
    }

    /// <summary>A member as an event found it. Its fields are in the log, from the positions given.</summary>
    private readonly record struct Visit(
        long Record,
        Component Member,
        double LastTime,
        uint Ordinal,
        uint Load,
        long Words,
        long References
    );
}
