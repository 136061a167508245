using Warpline.Cli.Output;
using Warpline.Dispatch;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Tests.Protocols;

namespace Warpline.Tests.Kernel;

public class SetUpTests
{
    private const long Megabyte = 1_000_000;

    [Fact]
    public void A_link_of_an_outport_array_takes_a_few_bytes()
    {
        var plan = new ModelPlan(new Epidemic { People = 20_000, Contacts = 30 }, new RunOptions());
        plan.SetUp.UseAllCores();
        Assert.Equal(600_000, plan.Routes.Links);
        Assert.InRange(plan.Routes.Bytes / 600_000.0, 4, 5.5);
        Assert.Equal("Wiring components  100%", SetUpProgress.Describe(plan.SetUp));
    }

    [Fact]
    public void A_node_keeps_only_the_links_of_its_own_components()
    {
        var plan = new ModelPlan(new Epidemic { People = 90_000, Contacts = 120 }, new RunOptions());
        plan.SetUp.UseAllCores();
        plan.Routes.Check(keepsAll: false);
        ushort[] owners = [.. Enumerable.Range(0, plan.Components).Select(id => (ushort)(id % 3))];

        Func<int, RouteBlock> routesOf = plan.Routes.Hold(owners, 1..2);

        Assert.InRange(plan.Routes.Bytes / (plan.Routes.Links / 3.0), 4, 4.6);
        Assert.True(routesOf(89_998).Has(89_998));
        Assert.False(routesOf(89_998).Has(89_999));
    }

    [Fact]
    public void Of_several_faults_in_the_wiring_the_first_is_reported_on_any_number_of_cores()
    {
        var model = Model.Create(m =>
        {
            var stages = m.AddGroup("stage", 50_000, _ => new Stage(0));
            m.Connect(stages.Out, i => i % 2048 == 2000 || i > 2048 ? throw new FormatException("no") : stages[0].In);
        });
        var plan = new ModelPlan(model, new RunOptions());
        plan.SetUp.UseAllCores();
        Assert.Equal(
            "The wiring of stage[2000].Out failed: no",
            Assert.Throws<ModelException>(() => plan.Routes.Check()).Message
        );
    }

    [Fact]
    public void A_model_that_cannot_fit_is_told_what_it_needs()
    {
        var plan = new ModelPlan(new Phold { Components = 10_000, StateBytes = 400_000 }, new RunOptions());
        string message = Assert
            .Throws<ModelException>(() => MemoryEstimate.Check(plan, share: 1, 1000 * Megabyte))
            .Message;
        Assert.StartsWith(
            "The model needs at least 4.0 GB in this process before its first event, and 1.0 GB",
            message
        );
        Assert.Contains("The 10,000 members of 'holder' take 4.0 GB", message);

        // A fifth of it fits.
        MemoryEstimate.Check(plan, share: 0.2, 1000 * Megabyte);
    }

    [Fact]
    public void Links_count_towards_what_a_model_needs()
    {
        var plan = new ModelPlan(new Epidemic { People = 1_000_000, Contacts = 1000 }, new RunOptions());
        Assert.Throws<ModelException>(() => MemoryEstimate.Check(plan, share: 1, 3000 * Megabyte));
        MemoryEstimate.Check(plan, share: 1, 4300 * Megabyte);
    }
}
