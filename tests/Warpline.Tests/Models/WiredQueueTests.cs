using Warpline.Library;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Models;

/// <summary>The library's queues, in scenarios that wire them.</summary>
public class WiredQueueTests
{
    private const string TwoClasses = """
        until = 2000
        components {
          routine { class = Source, parameters { arrivals = "exponential(mean=2)", priority = 1 } }
          urgent { class = Source, parameters { arrivals = "exponential(mean=3)", priority = 0 } }
          desk { class = "Station<Job>", parameters { service = "exponential(mean=1)" } }
          done = Sink
        }
        links = [ "routine.Out -> desk.In", "urgent.Out -> desk.In", "desk.Out -> done.In" ]
        """;

    [Fact]
    public void A_station_goes_by_priority_when_asked_to_and_says_when_it_does_not()
    {
        RunResult inOrder = With();
        RunResult byPriority = With(new Setting("desk.priority", "priority"));
        Assert.Contains(inOrder.Warnings, warning =>
            warning.Contains("add priority = priority", StringComparison.Ordinal)
        );
        Assert.DoesNotContain(byPriority.Warnings, warning => warning.Contains("priority", StringComparison.Ordinal));
        Assert.NotEqual(inOrder.Fingerprint, byPriority.Fingerprint);
    }

    [Fact]
    public void A_setting_reaches_inside_a_distribution() =>
        Assert.Equal(
            With(new Setting("desk.service", "exponential(mean=0.5)")).Fingerprint,
            With(new Setting("desk.service.mean", "0.5")).Fingerprint
        );

    [Fact]
    public void Service_centres_block_follow_shifts_and_share_a_line_by_length()
    {
        ModelPlan plan = Scenarios.Plan(
            """
            components {
              door { class = Source, parameters { arrivals = "rates(step=10, values=[0.5, 2])" } }
              pick = "ShortestQueue<Job>"
              till { class = ServiceCentre, count = 2, parameters { service = 1, blocks = true, patience = 4 } }
              pack { class = ServiceCentre, parameters { service = 1, capacity = 2, servers = "shifts(step=5, values=[1, 2])" } }
              done = Sink
            }
            until = 300
            links = [
              "door.Out -> pick.In", "pick.Out -> till.In", "till[0].Load -> pick.Load[0]"
              "till[1].Load -> pick.Load[1]"
              "till.HandOn -> pack.Offer", "pack.Taken -> till.Release", "pack.Out -> done.In"
            ]
            """
        );
        IReadOnlyDictionary<string, Summary> statistics = plan.Run().Statistics;
        Assert.Equal(
            (0, 2, 1.5),
            (statistics["pack.dropped"].Count, statistics["pack.population"].Max, statistics["pack.servers"].Mean)
        );
        Assert.True(statistics["till.blocked"].Mean > 0 && statistics["till.reneged"].Count > 0);
        Runs.AssertOneAnswer(plan.Model, until: 300);
    }

    [Fact]
    public void A_breakdown_suspends_a_service()
    {
        var centre = new ComponentHarness(
            new ServiceCentre(
                Distribution.Constant(5),
                uptime: Distribution.Constant(3),
                repair: Distribution.Constant(10)
            )
        );
        centre.Send("In", new Job(0));
        centre.Advance(20);
        Assert.Equal(15, Assert.Single(centre.Sent<Job>("Out")).SentAt);
    }

    [Fact]
    public void A_job_that_can_never_go_on_gets_a_warning()
    {
        RunResult result = Scenarios
            .Plan(
                """
                components {
                  one { class = Source, parameters { arrivals = 10, limit = 2 } }
                  pool { class = "ResourcePool<Job>", parameters { units = 1 } }
                  done = Sink
                }
                links = [ "one.Out -> pool.Acquire", "pool.Granted -> done.In" ]
                """
            )
            .Run();
        Assert.StartsWith("pool has 1 waiting at the end, the first since time 20.", Assert.Single(result.Warnings));
    }

    private static RunResult With(params Setting[] settings) =>
        Scenarios.Plan(new InputFile("s.conf", TwoClasses), [], settings).Run();
}
