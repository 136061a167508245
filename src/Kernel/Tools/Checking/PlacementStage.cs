using Warpline.Events;
using Warpline.Execution;
using Warpline.Protocols;
using Warpline.Testing;

namespace Warpline.Checking;

/// <summary>
/// Runs the model under every protocol, with its components scattered over LPs whose messages are delayed.
/// </summary>
internal static class PlacementStage
{
    private const int Lps = 3;

    private static readonly FaultInjection Network = new() { Scatter = true, Reorder = 0.1 };

    public static string Run(ReferenceRun reference)
    {
        RunResult expected = SequentialRun.Run(reference.NewPlan());
        Protocol[] protocols =
        [
            .. ProtocolCatalog
                .All.Select(descriptor => descriptor.Protocol)
                .Where(protocol => !protocol.IsSequential()),
        ];
        foreach (Protocol protocol in protocols)
        {
            if (Try(reference, expected, protocol) is not { } outcome)
            {
                continue;
            }

            Finding finding = Locate(reference, protocol) ?? outcome;
            throw new FindingException(
                finding with
                {
                    Message = $"{finding.Message} This was under {protocol.NameOf()} on {Lps} LPs.",
                }
            );
        }

        return $"ran on {Lps} LPs under {string.Join(", ", protocols.Select(protocol => protocol.NameOf()))}";
    }

    private static Finding? Try(ReferenceRun reference, RunResult expected, Protocol protocol)
    {
        RunResult actual;
        try
        {
            actual = new SeededScheduler(reference.NewPlan(), new Tuning(), Network, seed: 1).Run(_ => (protocol, Lps));
        }
        catch (SimulationException error)
        {
            return Finding.Of(error.Failure);
        }

        if ((expected.Events, expected.Fingerprint) != (actual.Events, actual.Fingerprint))
        {
            return new Finding(
                $"The run has {actual.Events} events with fingerprint {actual.Fingerprint}, instead of "
                    + $"{expected.Events} with {expected.Fingerprint}."
            );
        }

        string? name = expected.Statistics.Keys.FirstOrDefault(key =>
            expected.Statistics[key] != actual.Statistics[key]
        );
        name ??= expected.Outputs.Keys.FirstOrDefault(key => expected.Outputs[key] != actual.Outputs[key]);
        return name is null ? null : new Finding($"The events are the same, but {name} differs.") { Field = name };
    }

    /// <summary>
    /// Finds the first event that differs, by running again in turns of one event and observing each. Only an event's
    /// last execution commits, so that is the one compared.
    /// </summary>
    private static Finding? Locate(ReferenceRun reference, Protocol protocol)
    {
        Dictionary<ulong, Observation> last = [];
        long[] processed = new long[Lps];
        var scheduler = new SeededScheduler(reference.NewPlan(), new Tuning(), Network with { MaxTurn = 1 }, seed: 1)
        {
            Watch = watched =>
            {
                foreach (LpEngine engine in watched.Processes.Select(lp => lp.Engine))
                {
                    if (engine.Counters.Processed != processed[engine.Lp])
                    {
                        processed[engine.Lp] = engine.Counters.Processed;
                        last[engine.Context.Current.KeyDigest()] = reference.Inspector.ObserveSpeculative(engine);
                    }
                }
            },
        };

        Stamp end = Stamp.Never;
        try
        {
            scheduler.Run(_ => (protocol, Lps));
        }
        catch (SimulationException error)
        {
            end = Stamp.At(error.Failure.Time);
        }

        return reference
            .Events.TakeWhile(seen => seen.Event.Stamp < end)
            .Select((seen, index) => reference.Compare(index, last.GetValueOrDefault(seen.Event.KeyDigest())))
            .FirstOrDefault(finding => finding is not null);
    }
}
