using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Components;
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
    private Ring<Visit> visits;

    [Constant]
    private int depth;

    /// <summary>Calls every inport that an outport leads to, in the middle of the current event.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Call<T>(Component from, int port, T argument, ref byte result)
    {
        HandlerContext context = from.Context;

        // Only the replay of an autonomous component is muted, and its callees have had these calls.
        if (context.Mode == HandlerMode.Muted)
        {
            return;
        }

        ref readonly Route route = ref from.RouteOf(port);
        if (route.Kind == RouteKind.Single)
        {
            CallOne(from, route, argument, ref result);
        }
        else
        {
            CallEach(from, route.Parts(), argument);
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
    private static void CallOne<T>(Component from, in Route route, T argument, ref byte result)
    {
        HandlerContext context = from.Context;
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>() && from.Group.CopiesCalls)
        {
            argument = context.CopyOf(argument);
        }

        Debug.Assert(context.Receivers[route.Target] is CallGroup, "A callee is in its caller's call group.");
        CallGroup group = Unsafe.As<CallGroup>(context.Receivers[route.Target]!);
        Component callee = context.Members[route.Target]!;
        group.Enter(callee);
        if (++group.depth > MaxDepth)
        {
            throw TooDeep(callee);
        }

        callee.InvokeAnswer(route.Port, route.Index, ref Unsafe.As<T, byte>(ref argument), ref result);
        group.depth--;
    }

    private static void CallEach<T>(Component from, ReadOnlySpan<Route> routes, T argument)
    {
        foreach (Route route in routes)
        {
            CallOne(from, route, argument, ref Unsafe.NullRef<byte>());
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
        UndoLog log = Context.Log;
        while (visits.Count > 0 && visits[visits.Tail].Record < log.Tail)
        {
            visits.DropFirst();
        }

        LogPosition fields = log.Fields.Head;
        if (member.Saving == Saving.Objects)
        {
            Context.Graphs.TrySave(member, member.Group.Layout, ref log.Fields, whole: false);
            log.RecordUnbound();
            log.Alarm.Add(Context.Graphs.Cost);
        }
        else
        {
            log.Fields.Save(member, member.Group.Layout.Fields);
        }

        member.LastRecord = LastRecord;
        visits.Add() = new Visit(LastRecord, member, member.LastTime, member.Ordinal, member.Load, fields);
    }

    private void Restore(in Visit visit)
    {
        Component member = visit.Member;
        member.LastTime = visit.LastTime;
        member.Ordinal = visit.Ordinal;
        member.Undone += member.Load - visit.Load;
        member.Load = visit.Load;
        StateLayout layout = member.Group.Layout;
        UndoLog log = Context.Log;
        LogPosition fields = visit.Fields;
        if (member.Saving == Saving.Objects)
        {
            log.UndoUnbound(visit.Record);
            Context.Graphs.Restore(member, layout, log.Fields, fields);
        }
        else
        {
            log.Fields.Restore(member, layout.Fields, ref fields);
            layout.UndoCollections(member, visit.Record);
        }
    }

    /// <summary>A member as an event found it. Its fields are in the LP's history, from the position given.</summary>
    private readonly record struct Visit(
        long Record,
        Component Member,
        double LastTime,
        uint Ordinal,
        uint Load,
        LogPosition Fields
    );
}
