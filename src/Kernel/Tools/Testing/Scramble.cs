using System.Globalization;
using System.Reflection;
using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Lookback;
using Warpline.Plans;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Testing;

/// <summary>What a scramble test found.</summary>
/// <param name="Inputs">How many messages the component was fed in each order.</param>
/// <param name="Stragglers">How many events came in its past, over all the orders.</param>
/// <param name="Absorbed">How many of those its lookback procedures took.</param>
/// <param name="Difference">The first difference from the run in order, or null if there is none.</param>
public sealed record ScrambleResult(int Inputs, long Stragglers, long Absorbed, string? Difference);

/// <summary>
/// The scramble test (Chen 2003, chapter 7) of a component's impact times, lookback procedures and guard. It records
/// what the component receives in a run of its model, and feeds that to fresh copies, in order and out of order.
/// </summary>
public static class Scramble
{
    /// <summary>How many places a message may move, in each of the orders tried.</summary>
    private static readonly int[] MaxDisplacements = [2, 3, 5, 12, 40];

    /// <summary>Tests one component of a model.</summary>
    /// <param name="model">A model in which the component gets typical input.</param>
    /// <param name="component">Its name, such as <c>server[3]</c>.</param>
    /// <param name="options">The seed and the end time.</param>
    /// <param name="events">How many of the model's events to run at most.</param>
    /// <exception cref="ModelException">The model is wrong, or has no such component.</exception>
    public static ScrambleResult Test(Model model, string component, RunOptions? options = null, int events = 100_000)
    {
        ArgumentNullException.ThrowIfNull(model);
        var plan = new ModelPlan(model, options ?? new RunOptions());
        int id = Enumerable.Range(0, plan.Components).FirstOrDefault(id => plan.NameOf(id) == component, -1);
        if (id < 0)
        {
            IEnumerable<string> examples = plan
                .Groups.Where(group => group.Count > 0)
                .Select(group => plan.NameOf(group.First));
            throw new ModelException($"The model has no component '{component}'. {Names.Suggest(component, examples)}");
        }

        return CanStandAlone(plan, plan.MemberOf(id))
            ? Test(plan, [id], events).First()
            : throw new ModelException(
                $"{component} is conservative or joined to others by calls, so it never looks back. "
                    + "Name another component."
            );
    }

    internal static bool CanStandAlone(ModelPlan plan, Member member) =>
        !member.Group.IsConservative && plan.Calls?.Leaders.ContainsKey(member.Id) != true;

    internal static IEnumerable<ScrambleResult> Test(ModelPlan plan, int[] components, int events)
    {
        Dictionary<int, List<(Event Message, object? Box)>> inputs = components.ToDictionary(
            id => id,
            _ => new List<(Event, object?)>()
        );
        var stepper = new LpStepper(plan);
        stepper.Engine.Start();
        for (int i = 0; i < events && stepper.Step(); i++)
        {
            Event e = stepper.Engine.Context.Current;
            if (e.Sender != e.Target)
            {
                inputs.GetValueOrDefault(e.Target)?.Add((e, stepper.Box));
            }
        }

        double until = Math.Min(plan.Until, stepper.Engine.First.Time);
        return components.Select(id =>
            Test(plan, id, [.. inputs[id].Where(input => input.Message.Time < until)], until)
        );
    }

    private static ScrambleResult Test(ModelPlan plan, int id, (Event Message, object? Box)[] inputs, double until)
    {
        string? brokenGuard = InOrder(plan, id, inputs, until, out LoneComponent expected);
        var result = new ScrambleResult(inputs.Length, Stragglers: 0, Absorbed: 0, brokenGuard);
        var random = new RandomStream((ulong)plan.Options.Seed);

        // A class that can go without saved state is tested both ways, since Time Warp would save it.
        var saved = new Tuning { Audit = 1, Demoted = [new Demotion(plan.GroupOf(id).Family, OnlySaves: true)] };
        Tuning[] tunings = expected.Component.Group.Declared.KeepsLookbackConstraint
            ? [saved, saved with { Demoted = [] }]
            : [saved];
        foreach (
            (Tuning tuning, int displacement) in tunings.SelectMany(_ => MaxDisplacements, (one, most) => (one, most))
        )
        {
            if (result.Difference is not null)
            {
                break;
            }

            int[] order =
            [
                .. Enumerable.Range(0, inputs.Length).OrderBy(i => i + (displacement * random.NextDouble())),
            ];
            var harness = new LoneComponent(plan, id, Protocol.LbGvt, tuning);
            string? difference;
            try
            {
                Feed(harness, inputs, order, displacement, until);
                difference = Compare(expected, harness);
            }
            catch (SpeculationException harm) when (harm.Demotion.OnlySaves)
            {
                // A run would go back, and save the component's state.
                difference = harm.BlamesDeclaration ? harm.Message : null;
            }

            result = result with
            {
                Stragglers = result.Stragglers + harness.Engine.Counters.Stragglers,
                Absorbed = result.Absorbed + harness.Engine.Counters.Absorbed,
                Difference = difference,
            };
        }

        return result;
    }

    /// <summary>
    /// Gives a component its inputs in some order, and after each lets it run ahead of those still missing.
    /// </summary>
    private static void Feed(
        LoneComponent harness,
        (Event Message, object? Box)[] inputs,
        int[] order,
        int displacement,
        double until
    )
    {
        bool[] fed = new bool[inputs.Length];
        int firstMissing = 0;
        foreach (int next in order)
        {
            harness.Engine.Router.Deliver(inputs[next].Message, inputs[next].Box);
            fed[next] = true;
            while (firstMissing < fed.Length && fed[firstMissing])
            {
                firstMissing++;
            }

            // The bound is exact, so every message leaves as early as its declaration allows.
            Stamp lbts = firstMissing < fed.Length ? inputs[firstMissing].Message.Stamp : Stamp.Never;
            int furthest = Math.Min(inputs.Length - 1, firstMissing + displacement);
            harness.Advance(lbts, Math.Min(until, inputs[furthest].Message.Time));
        }

        harness.Advance(Stamp.Never, until);
    }

    /// <summary>
    /// Runs the component in order, and checks each message against the guards that came before it. Returns the first
    /// violation, or null.
    /// </summary>
    private static string? InOrder(
        ModelPlan plan,
        int id,
        (Event Message, object? Box)[] inputs,
        double until,
        out LoneComponent harness
    )
    {
        harness = new LoneComponent(plan, id, Protocol.Window, new Tuning());
        Stamp guard = Stamp.Zero;
        double asked = 0;
        string? broken = null;
        harness.Engine.Router.Observe(e =>
        {
            if (e.IsTimer || e.IsAnti || e.Stamp >= guard)
            {
                return;
            }

            broken ??= string.Create(
                CultureInfo.InvariantCulture,
                $"{plan.NameOf(id)} has a wrong declaration: Guard({asked}) was {guard.Time}, "
                    + $"and it then sent a message that arrives at {e.Time}. Make Guard return an earlier time."
            );
        });
        foreach ((Event message, object? box) in inputs)
        {
            harness.Engine.Router.Deliver(message, box);
        }

        while (harness.Engine.First.Time < until && broken is null)
        {
            Stamp next = harness.Engine.First;
            Stamp promised = Guards.Of(harness.Component, next);
            if (promised > Stamp.Max(guard, next))
            {
                guard = promised;
                asked = next.Time;
            }

            harness.Advance(next.Next, until);
        }

        harness.Advance(Stamp.Never, until);
        return broken;
    }

    private static string? Compare(LoneComponent expected, LoneComponent actual)
    {
        ModelPlan plan = expected.Engine.Plan;
        Component should = expected.Component;
        Component does = actual.Component;
        Note? fault = actual
            .Notes.Where(note => note.Kind == NoteKind.Fault)
            .Except(expected.Notes)
            .MinBy(note => note.Cause.Time);
        if (fault is not null && !expected.Notes.Exists(note => note.Kind == NoteKind.Fault && note.Text == fault.Text))
        {
            return Faults.Describe(plan, fault, []).ToString();
        }

        string outOfOrder = $"Out of order, {plan.NameOf(should.Id)}";
        Event[] wanted = InOrderOfSending(expected);
        Event[] sent = InOrderOfSending(actual);
        for (int i = 0; i < Math.Max(wanted.Length, sent.Length); i++)
        {
            if (i >= sent.Length)
            {
                return $"{outOfOrder} does not send {Describe(plan, wanted[i])}.";
            }

            if (i >= wanted.Length || !Event.AreAlike(wanted[i], sent[i]))
            {
                return $"{outOfOrder} sends {Describe(plan, sent[i])}, where in order it sends "
                    + $"{(i < wanted.Length ? Describe(plan, wanted[i]) : "no more")}.";
            }
        }

        IEnumerable<FieldInfo> saved = should.Group.Layout.SavedFields;
        var digest = new DeepDigest(plan.Objects.Catalog);
        foreach (FieldInfo field in saved.Where(field => !StateLayout.IsGenerated(field)))
        {
            if (digest.Of(field.GetValue(should)) != digest.Of(field.GetValue(does)))
            {
                return $"{outOfOrder} ends with another value in the field '{Shape.NameOf(field)}'.";
            }
        }

        Span<byte> expectedCells = MemoryMarshal.AsBytes(expected.Engine.Components.CellsOf(should));
        Span<byte> actualCells = MemoryMarshal.AsBytes(actual.Engine.Components.CellsOf(does));
        if (!expectedCells.SequenceEqual(actualCells))
        {
            return $"{outOfOrder} records other statistics.";
        }

        bool hasSameRows = Statistics.RowBlock.TextOf(expected.Rows) == Statistics.RowBlock.TextOf(actual.Rows);
        return hasSameRows ? null : $"{outOfOrder} writes other rows.";
    }

    private static Event[] InOrderOfSending(LoneComponent harness) =>
        [.. harness.Sent.OrderBy(e => (e.SendTime, e.Ordinal, e.IsAnti))];

    private static string Describe(ModelPlan plan, in Event e) =>
        FormattableString.Invariant($"a message at time {e.SendTime} that reaches {plan.NameOf(e.Target)} at {e.Time}");
}
