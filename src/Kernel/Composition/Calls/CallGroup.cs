using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Rollback;
using Warpline.State;

namespace Warpline.Composition;

/// <summary>
/// Components that calls have joined, as the protocols see them: one component, with one history, which takes the events
/// of them all. An event saves the state of only those members that it reaches, when it first does.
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
    private Ring<ulong> words;

    [Constant]
    private Ring<object?> references;

    [Constant]
    private int depth;

    /// <summary>Runs the handler of a member's inport in the middle of the current event.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Call(Component callee, int handler, int index, ref byte argument, ref byte result)
    {
        Enter(callee);
        if (++depth > MaxDepth)
        {
            throw TooDeep(callee);
        }

        callee.InvokeAnswer(handler, index, ref argument, ref result);
        depth--;
    }

    /// <summary>Puts every member back as it was before a record of the history.</summary>
    public void Undo(long record)
    {
        for (; visits.Count > 0 && visits[visits.Head - 1].Record >= record; visits.DropLast())
        {
            ref Visit visit = ref visits[visits.Head - 1];
            Component member = visit.Member;
            (member.LastTime, member.Ordinal, member.Load, member.Undone) = (
                visit.LastTime,
                visit.Ordinal,
                visit.Load,
                member.Undone + member.Load - visit.Load
            );
            Restore(member, visit);
            while (words.Head > visit.Words)
            {
                words.DropLast();
            }

            while (references.Head > visit.References)
            {
                references.DropLast();
            }
        }
    }

    protected override void Dispatch(Delivery delivery)
    {
        Component member = Host.MemberAt(Host.Current.Target);
        Enter(member);
        depth = 0;
        member.Load++;
        member.Invoke(delivery);
    }

    private RuleException TooDeep(Component callee) =>
        new(
            $"Calls are nested {MaxDepth} deep at {Host.Plan.NameOf(callee.Id)}. Look for components that call each other without end."
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Enter(Component member)
    {
        if (Host.History.IsRecording && member.LastRecord != LastRecord)
        {
            Save(member);
        }

        if (Host.Current.Time > member.LastTime)
        {
            member.LastTime = Host.Current.Time;
            member.Ordinal = 0;
        }
    }

    private void Save(Component member)
    {
        while (visits.Count > 0 && visits[visits.Tail].Record < Host.History.Tail)
        {
            visits.DropFirst();
        }

        words.DropBefore((uint)(visits.Count > 0 ? visits[visits.Tail].Words : words.Head));
        references.DropBefore((uint)(visits.Count > 0 ? visits[visits.Tail].References : references.Head));

        visits.Add() = new Visit(
            member.LastRecord = LastRecord,
            member,
            member.LastTime,
            member.Ordinal,
            member.Load,
            words.Head,
            references.Head
        );
        StateLayout layout = member.Group.Layout;
        if (member.Saving == Saving.Copy)
        {
            writer.Length = 0;
            layout.Write(member, writer, Host.Plan.Codec);
            references.Add() = writer.ToArray();
            return;
        }

        ref ulong state = ref Unsafe.Add(ref Unsafe.As<byte, ulong>(ref Shape.Data(member)), layout.FirstWord);
        for (int i = 0; i < layout.Words; i++)
        {
            words.Add() = Unsafe.Add(ref state, i);
        }

        foreach (ref readonly Leaf leaf in layout.References.AsSpan())
        {
            references.Add() = Shape.ReferenceAt(member, leaf.Offset);
        }
    }

    private void Restore(Component member, in Visit visit)
    {
        StateLayout layout = member.Group.Layout;
        if (member.Saving == Saving.Copy)
        {
            var reader = new ByteReader((byte[])references[visit.References]!);
            layout.Read(member, ref reader, Host.Plan.Codec);
            return;
        }

        Span<ulong> saved = layout.Words <= 128 ? stackalloc ulong[layout.Words] : new ulong[layout.Words];
        for (int i = 0; i < saved.Length; i++)
        {
            saved[i] = words[visit.Words + i];
        }

        layout.RestorePlain(member, saved);
        for (int i = 0; i < layout.References.Length; i++)
        {
            Shape.ReferenceAt(member, layout.References[i].Offset) = references[visit.References + i];
        }

        foreach (ref readonly Leaf leaf in layout.Collections.AsSpan())
        {
            StateLayout.CollectionAt(member, leaf)?.Undo(visit.Record);
        }
    }

    /// <summary>A member as an event found it. Its fields are in the rings, from the positions given.</summary>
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
