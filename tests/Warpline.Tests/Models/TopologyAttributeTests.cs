using Warpline.Models;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

public class TopologyAttributeTests
{
    private const string Ends = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ";

    // A packet takes 8 µs at the default speed. A degree of the equator takes 556 µs.
    [Theory]
    [InlineData(
        "graph [ node [ id 0 lon 0 lat 0 ] node [ id 1 lng 9 lon 1 LAT 0 ] edge [ source 0 target 1 dist 7 ] ]",
        "",
        0.000564
    )]
    [InlineData(
        "graph [ node [ id 0 x 0 y 0 ] node [ id 1 x 1 y 0 ] edge [ source 0 target 1 ] ]",
        "latitude-attribute = y, longitude-attribute = x",
        0.000564
    )]
    [InlineData(
        "graph [ node [ id 0 lat 0 lon 0 ] node [ id 1 lat NAN lon NAN ] edge [ source 0 target 1 ] ]",
        "",
        0.005008
    )]
    [InlineData(Ends + "latency \"80 ms\" bandwidth \"10 Mbit\" ] ]", "", 0.0808)]
    [InlineData(Ends + "delay_us 300 capacityMbps 100 ] ]", "", 0.00038)]
    [InlineData(Ends + "delay 3 ] ]", "delay-unit = ms", 0.003008)]
    [InlineData(Ends + "dist 400 ] ]", "length-unit = km", 0.002008)]
    [InlineData(Ends + "latency \"80 ms\" ] ]", "delay-attribute = none", 0.005008)]
    [InlineData(
        "<graphml><key id='d' attr.name='latency'/><graph><node id='a'/><node id='b'/><edge source='a' target='b'><data key='d'>2ms</data></edge></graph></graphml>",
        "",
        0.002008
    )]
    [InlineData("source,target,Delay (ms)\nOslo,Bergen,4", "", 0.004008)]
    [InlineData("# measured\nOslo Bergen 4", "delay-attribute = 3, delay-unit = ms", 0.004008)]
    [InlineData("0 1 {'colour': 'red', 'latency': '4 ms'}", "", 0.004008)]
    public void A_link_has_the_delay_that_its_file_means(string text, string settings, double latency)
    {
        var plan = Scenarios.Plan(
            $"model = udp\nuntil = 1\nparameters {{ topology = t, {settings} }}",
            new InputFile("t", text)
        );
        Assert.Equal(latency, plan.Run().Statistics["host.latency"].Min, 1e-7);
    }

    [Theory]
    [InlineData(Ends + "delay 3 ] ]", "'delay' has no unit, so it is not used. Set delay-unit")]
    [InlineData(Ends + "dist 3 ] ]", "Set length-unit")]
    [InlineData(Ends + "capacity 40 ] ]", "Set speed-unit")]
    [InlineData(Ends + "packet_loss 0.1 ] ]", "'packet_loss' is not used")]
    [InlineData("graph [ node [ id 0 x 1 ] node [ id 1 x 2 ] edge [ source 0 target 1 ] ]", "Set latitude-attribute")]
    [InlineData(
        "graph [ node [ id 0 lat 463 lon 5 ] node [ id 1 lat 7 lon 9 ] edge [ source 0 target 1 ] ]",
        "'lat' is not used"
    )]
    [InlineData("a b 2.5", "set delay-attribute")]
    public void An_attribute_that_looks_meant_and_is_not_used_gets_a_warning(string text, string warning)
    {
        var file = new InputFile("t", text);
        Network.Read(file);
        Assert.Equal(
            ["t: 2 nodes and 1 edge. Delay: 1 by default. Speed: 1 by default."],
            file.Remarks(warnings: false)
        );
        Assert.Contains(warning, Assert.Single(file.Remarks(warnings: true)), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("delay-attribute = rtt", "has no attribute 'rtt'")]
    [InlineData("delay-attribute = w", "in no known unit. Set delay-unit")]
    [InlineData("delay-unit = parsecs", "There is no unit 'parsecs'")]
    public void A_wrong_setting_is_refused(string settings, string message) =>
        AssertRefused(message, () =>
            Scenarios.Plan(
                $"model = udp\nparameters {{ topology = t, {settings} }}",
                new InputFile("t", Ends + "w 1 ] ]")
            )
        );
}
