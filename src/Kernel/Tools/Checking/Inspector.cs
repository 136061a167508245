using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Graphs;
using Warpline.Randomness;
using Warpline.State;
using Warpline.Statistics;
using Warpline.Testing;
using Warpline.Types;

namespace Warpline.Checking;

/// <summary>An event and all that it left behind in its component.</summary>
/// <param name="Event">The event.</param>
/// <param name="Payload">What it carried.</param>
/// <param name="Fields">The component's state after it.</param>
/// <param name="Effects">The component's statistics after it, and the rows that it wrote.</param>
/// <param name="Fault">Why it failed, if it did.</param>
internal sealed record Observation(Event Event, Reading Payload, Reading[] Fields, Reading[] Effects, Note? Fault);

/// <summary>Reads components from outside, by reflection, so that the event loop needs no hook.</summary>
internal sealed class Inspector
{
    private readonly Dictionary<Type, (FieldInfo Field, string Name)[]> watched = [];

    /// <summary>Observes the event that a stepper has just run. It must have been committed.</summary>
    public Observation Observe(LpStepper stepper)
    {
        LpEngine engine = stepper.Engine;
        Component component = engine.Components.MemberAt(engine.Context.Current.Target);
        Note[] notes = engine.Notes.Take(Stamp.Never);
        string rows = RowBlock.TextOf(engine.Rows.Take(Stamp.Never)).TrimEnd('\n');
        Reading[] effects = [.. Cells(engine, component), Reading.Of("output", "rows", rows, Hash.Text(rows))];
        return new Observation(
            engine.Context.Current,
            Payload(engine, stepper.Box),
            Fields(component),
            effects,
            FaultIn(notes)
        );
    }

    /// <summary>Observes an event that may not be final, and whose statistics and rows are still to come.</summary>
    public Observation ObserveSpeculative(LpEngine engine) =>
        new(
            engine.Context.Current,
            Payload(engine, null),
            Fields(engine.Components.MemberAt(engine.Context.Current.Target)),
            [],
            null
        );

    public static Note? FaultIn(Note[] notes) =>
        Array.Find(notes, note => note.Kind is NoteKind.Fault or NoteKind.Loop);

    public Reading[] Fields(Component component)
    {
        if (!watched.TryGetValue(component.GetType(), out (FieldInfo Field, string Name)[]? fields))
        {
            fields = Watch(component);
            watched[component.GetType()] = fields;
        }

        var digest = new DeepDigest(component.Context.Model.Codec.Objects.Catalog);
        return Array.ConvertAll(fields, at =>
        {
            object? value = at.Field.GetValue(component);
            return Reading.Of("field", at.Name, value, digest.Of(value));
        });
    }

    /// <summary>The saved fields, and the plain ones that a constructor must give the same value each time.</summary>
    private static (FieldInfo, string)[] Watch(Component component)
    {
        StateLayout layout = component.Group.Layout;
        HashSet<FieldInfo> saved = [.. layout.SavedFields];
        return
        [
            .. from field in Shape.FieldsOf(component.GetType())
            where saved.Contains(field) || (IsPlain(field) && !component.Group.HasClock)
            select (field, Shape.NameOf(field)),
        ];

        static bool IsPlain(FieldInfo field) =>
            !StateLayout.IsConstant(field)
            && (field.FieldType == typeof(string) || !Shape.ContainsReferences(field.FieldType));
    }

    private static IEnumerable<Reading> Cells(LpEngine engine, Component component) =>
        component.Group.Statistics.Select(statistic =>
        {
            Span<double> cells = engine
                .Components.CellsOf(component)
                .Slice(statistic.Cell, StatisticsTable.CellsOf(statistic.Kind));
            object sample = cells[0];
            if (statistic.Kind == StatisticKind.Tally)
            {
                double count = cells[StatisticsTable.Count];
                double mean = cells[StatisticsTable.Mean];
                sample = new Reading.Phrase(FormattableString.Invariant($"{count} values of mean {mean}"));
            }

            ulong digest = Digests.AddBytes(0, MemoryMarshal.AsBytes(cells));
            return new Reading("statistic", statistic.ShortName, digest, sample);
        });

    private static Reading Payload(LpEngine engine, object? box)
    {
        Event e = engine.Context.Current;
        Type type = engine.Plan.GroupOf(e.Target).Declared.Handlers[e.Port].Payload;
        object? value = e.IsBoxed
            ? box ?? new Reading.Phrase($"a {TypeCatalog.Spell(type)}")
            : RuntimeHelpers.Box(ref Unsafe.As<Payload, byte>(ref e.Payload), type.TypeHandle);
        return value is Reading.Phrase
            ? new Reading("message", "payload", e.Digest(), value)
            : Reading.Of("message", "payload", value, e.Digest());
    }
}
