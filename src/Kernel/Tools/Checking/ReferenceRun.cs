using Warpline.Checkpoints;
using Warpline.Components;
using Warpline.Events;
using Warpline.Graphs;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Checking;

/// <summary>
/// A model's first events, run in order and observed one by one. Every other way of running it is held to this.
/// </summary>
internal sealed class ReferenceRun(ModelPlan original, int maxEvents)
{
    private readonly List<Observation> events = [];

    // The fields of each event's component before that event, and of every component after the start.
    private readonly List<Reading[]> before = [];
    private Reading[][] started = [];

    public Inspector Inspector { get; } = new();

    /// <summary>Calls <see cref="SecondProcessStage.Observe"/> in another process. Null if the host has none.</summary>
    public Func<byte[]>? ObserveElsewhere { get; init; }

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
        var stepper = new LpStepper(NewPlan());
        var suspects = new StaticsWatcher(stepper.Engine);
        try
        {
            stepper.Engine.Start();
            stepper.Engine.Rows.Take(Stamp.Never);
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

            // Let a real run throw the failure, because only that can name the components of a zero-delay loop.
            SequentialRun.Run(NewPlan());
            throw new SimulationException(Faults.Describe(original, fault, []));
        }
        finally
        {
            Suspects = suspects.Changed();
        }
    }

    /// <summary>Builds the model again, as another node or a resume would.</summary>
    public ModelPlan NewPlan()
    {
        var plan = new ModelPlan(original.Model, Options);
        if (CheckpointSignature.Of(plan) == CheckpointSignature.Of(original))
        {
            return plan;
        }

        throw new FindingException(
            new Finding(
                "The model's Build gave other groups when it was called again. "
                    + "It must depend only on the parameters and the seed."
            )
        );
    }

    /// <summary>Makes and starts the model again, and checks that it starts as before.</summary>
    public LpStepper Start(Tuning? tuning = null)
    {
        var stepper = new LpStepper(NewPlan(), tuning);
        stepper.Engine.Start();
        stepper.Engine.Notes.Take(Stamp.Never);
        stepper.Engine.Rows.Take(Stamp.Never);
        ExpectAll(stepper, next: 0, "is");
        return stepper;
    }

    /// <summary>Checks the event that a stepper has just run. If it ran none, that is a finding too.</summary>
    public void Expect(int index, LpStepper stepper, bool ran)
    {
        if (Compare(index, ran ? Inspector.Observe(stepper) : null) is { } finding)
        {
            throw new FindingException(finding);
        }
    }

    /// <summary>Checks that a component is as it was before an event.</summary>
    public void ExpectBefore(int index, Component component, string verb)
    {
        if (MayBeCalled(component))
        {
            return;
        }

        if (Differ(index + 1, events[index].Event, before[index], Inspector.Fields(component), verb) is { } finding)
        {
            throw new FindingException(finding);
        }
    }

    /// <summary>
    /// Checks that every component is as it was when the event with index <paramref name="next"/> was due.
    /// </summary>
    public void ExpectAll(LpStepper stepper, int next, string verb)
    {
        Dictionary<int, int> latest = [];
        for (int i = 0; i < next; i++)
        {
            latest[events[i].Event.Target] = i;
        }

        foreach (Component component in stepper.Engine.Components.Members)
        {
            if (next > 0 && MayBeCalled(component))
            {
                continue;
            }

            Reading[] actual = Inspector.Fields(component);
            Finding? finding = latest.TryGetValue(component.Id, out int i)
                ? Differ(i + 1, events[i].Event, events[i].Fields, actual, verb)
                : Differ(0, new Event { Target = component.Id }, started[component.Id], actual, verb);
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
        Event e = expected.Event;
        int number = index + 1;
        int order = actual is null ? -1 : Event.CompareKeys(e, actual.Event);
        if (order > 0)
        {
            return Finding.At(
                original,
                number,
                actual!.Event,
                $"{Origin(actual.Event)} arrives, which the run in order does not have."
            );
        }

        if (order < 0 || e.Target != actual!.Event.Target)
        {
            return Finding.At(original, number, e, $"{Origin(e)} does not arrive.");
        }

        if (Differ(number, e, [expected.Payload], [actual.Payload], $"of {Origin(e)} is") is { } otherPayload)
        {
            return otherPayload;
        }

        if (actual.Fault is { } fault)
        {
            Finding fails = Finding.At(original, number, e, $"the handler fails, as it did not in order: {fault.Text}");
            return fails with { Stack = fault.Stack };
        }

        return Differ(
            number,
            e,
            expected.Fields.Concat(expected.Effects),
            actual.Fields.Concat(actual.Effects),
            "becomes"
        );
    }

    /// <summary>
    /// Whether calls may change a component's state between its own events. If so, it is compared only just after
    /// those.
    /// </summary>
    private static bool MayBeCalled(Component component) =>
        component.Group.Whole.CallPeers is not null
        && !component.Group.Declared.Handlers.Exists(port => port.Role == PortRole.Timer);

    /// <summary>
    /// Whether a payload that was taken for immutable still has its digest. Any other was copied when it was sent.
    /// </summary>
    private static bool IsAsSent(LpStepper stepper, in Event e)
    {
        if (stepper.Box is not { } box || e.Payload.IsMutable)
        {
            return true;
        }

        // A new packer has not kept the digests of large values.
        ModelObjects used = stepper.Engine.Plan.Objects;
        var packer = e.Payload.HasLargeParts
            ? new PayloadPacker(new ModelObjects(used.Catalog) { DigestsByParts = used.DigestsByParts })
            : stepper.Engine.Context.Packer;
        Payload again = packer.PackMessage(box, box.GetType().IsValueType, out _);
        return again.IsMutable || again.A == e.Payload.A;
    }

    private Note? Observe(LpStepper stepper)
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
            if (IsAsSent(stepper, seen.Event))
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
