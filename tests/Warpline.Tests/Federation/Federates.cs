using Warpline.Library;

namespace Warpline.Tests.Federating;

/// <summary>
/// A ring of stations, and three outside programs whose every message depends on all that they have had before.
/// </summary>
internal sealed class Federates
{
    public const string Scenario = """
        components {
          source { class = Source, count = 6, parameters.arrivals = "exponential(mean=2)" }
          station { class = "Station<Job>", count = 6, parameters { service = "uniform(min=0.1, max=0.4)", servers = 2 } }
          router { class = "Router<Job>", count = 6, parameters.weights = [10, 1, 1, 1, 2] }
          sink = Sink
          stepper = "Federate<Job, Job>"
          reactor = "Federate<Job, Job>"
          optimist = "Federate<Job, Job>"
        }
        links = [
          "source.Out -> station.In", { from = station.Out, to = router.In, lookahead = 0.1 }
          "router[0..4].Out -> station[1..5].In", "router[5].Out -> station[0].In"
          "router.Out -> stepper.In", "router.Out -> reactor.In", "router.Out -> optimist.In", "router.Out -> sink.In"
          "stepper.Out -> station.In", "reactor.Out -> station.In", "optimist.Out -> station.In"
          "stepper.Out -> optimist.In"
        ]
        """;

    private const double OptimistLookahead = 2;

    public delegate Task<FederateClient> Join(string name, double lookahead);

    /// <summary>
    /// Whether the optimist uses next event requests instead. Its messages that stand must be the same.
    /// </summary>
    public bool Cautious { get; init; }

    /// <summary>Called with each of the stepper's grants.</summary>
    public Func<double, Task> Stepped { get; init; } = _ => Task.CompletedTask;

    /// <summary>How many tentative messages were retracted from the optimist.</summary>
    public int Withdrawn { get; private set; }

    /// <summary>How many messages the optimist took back.</summary>
    public int Undone { get; private set; }

    /// <summary>Runs all three to the end. Returns the messages that each had, in the end.</summary>
    public async Task<string[][]> RunAsync(Join join) =>
        await Task.WhenAll(StepAsync(join), ReactAsync(join), SpeculateAsync(join));

    private static int Mix(int hash, FederateEvent e) =>
        (int)(((31L * hash) + e.Read<Job>().Priority + (long)(e.Time * 1e6)) % 1_000_003);

    private static string Show(FederateEvent e) => $"{e.Time:R} {e.From} {e.Payload}";

    private static async Task<string[]> ReactAsync(Join join)
    {
        using FederateClient client = await join("reactor", 0.5);
        List<string> seen = [];
        int hash = 0;
        long alarm = 0;
        double due = 0;
        while (true)
        {
            Grant grant = await client.NextEventAsync();
            if (grant.End)
            {
                return [.. seen];
            }

            Assert.NotEmpty(grant.Events);
            Assert.All(grant.Events, e => Assert.Equal((grant.Time, false), (e.Time, e.Tentative)));
            seen.AddRange(grant.Events.Select(Show));
            hash = grant.Events.Aggregate(hash, Mix);
            client.Send(new Job(grant.Time, hash), time: null, hash % 6);
            if (due >= grant.Time + 0.5)
            {
                client.Retract(alarm);
            }

            due = grant.Time + 1.5;
            alarm = client.Send(new Job(grant.Time), due);
        }
    }

    private async Task<string[]> StepAsync(Join join)
    {
        using FederateClient client = await join("stepper", 1);
        List<string> seen = [];
        int hash = 0;
        while (true)
        {
            double from = client.Time;
            Grant grant = await client.AdvanceAsync(from + 1);
            Assert.All(grant.Events, e => Assert.True(e.Time > from && e.Time <= from + 1 && !e.Tentative));
            seen.AddRange(grant.Events.Select(Show));
            if (grant.End)
            {
                return [.. seen];
            }

            hash = grant.Events.Aggregate(hash, Mix);
            for (int port = 5; port < 7; port++)
            {
                client.Send(new Job(grant.Time, hash), grant.Time + 1, port);
            }

            await Stepped(grant.Time);
        }
    }

    /// <summary>
    /// Answers each message at once, and when an earlier one comes or goes, takes back the answers that it changes.
    /// </summary>
    private async Task<string[]> SpeculateAsync(Join join)
    {
        using FederateClient client = await join("optimist", OptimistLookahead);
        List<FederateEvent> held = [];
        Dictionary<(double Time, int Hash), long> sent = [];
        while (true)
        {
            Grant grant = await (Cautious ? client.NextEventAsync() : client.FlushAsync());
            Assert.All(grant.Events, e => Assert.True(e.Time >= grant.Time && held.TrueForAll(old => old.Id != e.Id)));
            int removed = held.RemoveAll(e => e.Tentative && e.Time >= grant.Time && grant.Retractions.Contains(e.Id));
            Assert.Equal(grant.Retractions.Count, removed);
            Withdrawn += grant.Retractions.Count;
            held = [.. held.Concat(grant.Events).OrderBy(e => e.Time)];
            if (grant.End)
            {
                return [.. held.Select(Show)];
            }

            int hash = 0;
            List<(double Time, int Hash)> wanted = [];
            foreach (FederateEvent e in held)
            {
                hash = Mix(hash, e);
                wanted.Add((e.Time, hash));
            }

            foreach ((double, int) wrong in sent.Keys.Except(wanted).ToArray())
            {
                client.Retract(sent[wrong]);
                sent.Remove(wrong);
                Undone++;
            }

            foreach ((double time, int value) in wanted.Except(sent.Keys).ToArray())
            {
                sent[(time, value)] = client.Send(new Job(time, value), time + OptimistLookahead, value % 6);
            }
        }
    }
}
