using Warpline.Checkpoints;
using Warpline.Components;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Testing;
using Warpline.Types;

namespace Warpline.Checking;

/// <summary>
/// A model's first events, run in order and observed one by one. Every other way of running it is held to this.
/// </summary>
internal sealed class ReferenceRun(ModelPlan original, int maxEvents)
{
    private readonly List<Observation> events = [];
    private readonly List<Reading[]> before = [];
    private Reading[][] started = [];

    public Inspector Inspector { get; } = new();

    public IReadOnlyList<Observation> Events => events;

    /// <summary>The seed, and an end just after the last event observed.</summary>
    public RunOptions Options { get; private set; } =
        new()
        {
            Seed = original.Options.Seed,
            Until = original.Until,
            ApproximateTime = original.Options.ApproximateTime,
        };

    /// <summary>Whether the events observed are all that the run has.</summary>
    public bool IsWhole { get; private set; }

    /// <summary>Statics and constants that changed during the run.</summary>
    public string[] Suspects { get; private set; } = [];

    /// <summary>Runs the model in order.</summary>
    public void Record()
    {
        var stepper = new Stepper(NewPlan());
        var suspects = new StaticsWatcher(stepper.Engine);
        try
        {
            stepper.Engine.Start();
            started = [.. stepper.Engine.Components.Members.Select(Inspector.Fields)];
            Note? fault = Inspector.FaultIn(stepper.Engine.Notes.Take(Stamp.Never)) ?? Observe(stepper);
            if (!IsWhole)
            {
                Options = Options with { Until = Math.BitIncrement(stepper.Engine.Context.Current.Time) };
            }

            if (fault is null)
            {
                return;
            }

            // A real run tells a failure best: it knows the components in a loop.
            SequentialRun.Run(NewPlan());
            throw new SimulationException(Faults.Describe(original, fault, []));
        }
        finally
        {
            Suspects = suspects.Changed();
        }
    }

    /// <summary>Builds the model again, as another node or a resume would.</summary>
    public ModelPlan NewPlan() =>
        new ModelPlan(original.Model, Options) is var plan
        && CheckpointPart.SignatureOf(plan) == CheckpointPart.SignatureOf(original)
            ? plan
            : throw new FindingException(
                new Finding(
                    "The model's Build gave other groups when it was called again. "
                        + "It must depend only on the parameters and the seed."
                )
            );

    /// <summary>Makes and starts the model again, and checks that it starts as before.</summary>
    public Stepper Start(Tuning? tuning = null)
    {
        var stepper = new Stepper(NewPlan(), tuning);
        stepper.Engine.Start();
        stepper.Engine.Notes.Take(Stamp.Never);
        ExpectAll(stepper, next: 0, "is");
        return stepper;
    }

    /// <summary>Checks the event that a stepper has just run, or found that it has none to run.</summary>
    public void Expect(int index, Stepper stepper, bool ran)
    {
        if (Compare(index, ran ? Inspector.Observe(stepper) : null) is { } finding)
        {
            throw new FindingException(finding);
        }
    }

    /// <summary>Checks that a component is as it was before an event.</summary>
    public void ExpectBefore(int index, Component component, string verb)
    {
        if (
            !MayBeCalled(component)
            && Differ(index + 1, events[index].Event, before[index], Inspector.Fields(component), verb) is { } finding
        )
        {
            throw new FindingException(finding);
        }
    }

    /// <summary>
    /// Checks that every component is as it was when the event with index <paramref name="next"/> was due.
    /// </summary>
    public void ExpectAll(Stepper stepper, int next, string verb)
    {
        Dictionary<int, int> latest = [];
        for (int i = 0; i < next; i++)
        {
            latest[events[i].Event.Target] = i;
        }

        foreach (
            Component component in stepper.Engine.Components.Members.Where(member => next == 0 || !MayBeCalled(member))
        )
        {
            Finding? finding = latest.TryGetValue(component.Id, out int i)
                ? Differ(i + 1, events[i].Event, events[i].Fields, Inspector.Fields(component), verb)
                : Differ(
                    0,
                    new Event { Target = component.Id },
                    started[component.Id],
                    Inspector.Fields(component),
                    verb
                );
            if (finding is not null)
            {
                throw new FindingException(finding);
            }
        }
    }

    /// <summary>How an event of another run differs from the one at an index; null if it does not.</summary>
    public Finding? Compare(int index, Observation? actual)
    {
        Observation expected = events[index];
        int order = actual is null ? -1 : Event.CompareKeys(expected.Event, actual.Event);
        if (order > 0)
        {
            return Finding.At(
                original,
                index + 1,
                actual!.Event,
                $"{Origin(actual.Event)} arrives, which the run in order does not have."
            );
        }

        if (order < 0 || expected.Event.Target != actual!.Event.Target)
        {
            return Finding.At(original, index + 1, expected.Event, $"{Origin(expected.Event)} does not arrive.");
        }

        return Differ(
            index + 1,
            expected.Event,
            [expected.Payload],
            [actual.Payload],
            $"of {Origin(expected.Event)} is"
        )
            ?? (
                actual.Fault is { } fault
                    ? Finding.At(
                        original,
                        index + 1,
                        expected.Event,
                        $"the handler fails, as it did not in order: {fault.Text}"
                    ) with
                    {
                        Stack = fault.Stack,
                    }
                    : null
            )
            ?? Differ(
                index + 1,
                expected.Event,
                expected.Fields.Concat(expected.Effects),
                actual.Fields.Concat(actual.Effects),
                "becomes"
            );
    }

    /// <summary>Its state changes between its own events, so it is judged by those and by what it answers.</summary>
    private static bool MayBeCalled(Component component) =>
        component.Group.CallPeers is not null
        && !component.Group.Declared.Handlers.Exists(port => port.Role == PortRole.Timer);

    private Note? Observe(Stepper stepper)
    {
        Reading[][] state = [.. started];
        while (events.Count < maxEvents)
        {
            if (!stepper.Step())
            {
                IsWhole = true;
                return Inspector.FaultIn(stepper.Engine.Notes.Take(Stamp.Never));
            }

            Observation seen = Inspector.Observe(stepper);
            if (seen.Fault is not null)
            {
                return seen.Fault;
            }

            events.Add(seen);
            before.Add(state[seen.Event.Target]);
            state[seen.Event.Target] = seen.Fields;
            if (stepper.Box is null || ValueDigest.Of(stepper.Box) == seen.Event.Payload.A)
            {
                continue;
            }

            Finding changed = Finding.At(
                original,
                events.Count,
                seen.Event,
                $"the payload of {Origin(seen.Event)} has changed since then. A payload must stay as it was sent."
            );
            throw new FindingException(changed with { Field = "payload" });
        }

        return null;
    }

    private string Origin(in Event e) =>
        e.IsTimer
            ? "the timer"
            : FormattableString.Invariant($"the message that {original.NameOf(e.Sender)} sent at time {e.SendTime}");

    private Finding? Differ(
        int number,
        in Event e,
        IEnumerable<Reading> expected,
        IEnumerable<Reading> actual,
        string verb
    )
    {
        foreach ((Reading should, Reading does) in expected.Zip(actual))
        {
            if (should.Digest == does.Digest)
            {
                continue;
            }

            string what = should.Kind == "message" ? should.Name : $"{should.Kind} '{should.Name}'";
            string how =
                should.Text == does.Text ? $"{does.Text} with other contents" : $"{does.Text} instead of {should.Text}";
            return Finding.At(original, number, e, $"the {what} {verb} {how}.") with
            {
                Field = should.Name,
                Expected = should.Text,
                Actual = does.Text,
            };
        }

        return null;
    }
}
