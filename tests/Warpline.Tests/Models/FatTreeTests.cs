using Warpline.Models;

namespace Warpline.Tests.Models;

public class FatTreeTests
{
    /// <summary>
    /// With no other traffic, a packet takes the time to send it and the delay on each of 2, 4 or 6 links.
    /// </summary>
    [Theory]
    [InlineData(4)]
    [InlineData(6)]
    public void With_almost_no_load_the_latency_is_that_of_the_shortest_paths(int k)
    {
        var model = new FatTree { K = k, Load = 1e-6 };
        Summary latency = Runs.Sequential(model, until: 5e10).Statistics["host.latency"];
        double hop = model.PacketTime + model.LinkDelay;
        int onEdge = k / 2;
        int inPod = onEdge * onEdge;
        int hosts = k * inPod;
        double links = ((2.0 * (onEdge - 1)) + (4 * (inPod - onEdge)) + (6 * (hosts - inPod))) / (hosts - 1);

        Assert.Equal(1, latency.Mean / (links * hop), 0.01);
        Assert.Equal(2 * hop, latency.Min, 1e-3);
        Assert.Equal(6 * hop, latency.Quantile(0.99), 5.0);
    }

    /// <summary>Two hosts flood each other, and a credit comes back after a packet's time and two delays.</summary>
    [Fact]
    public void One_credit_limits_a_link_to_a_packet_for_each_round_trip()
    {
        var model = new FatTree
        {
            K = 2,
            Load = 2,
            Credits = 1,
        };
        long received = Runs.Sequential(model, until: 1e6).Statistics["host.latency"].Count;
        Assert.Equal(1, received / (2 * 1e6 / (model.PacketTime + (2 * model.LinkDelay))), 0.01);
    }

    [Fact]
    public void An_odd_number_of_ports_is_refused() =>
        SavedFiles.AssertRefused("Give an even number.", () => Runs.Sequential(new FatTree { K = 5 }));

    [Fact]
    public void Has_one_answer() => Runs.AssertOneAnswer(new FatTree { K = 4, Load = 0.9 }, until: 3000);
}
