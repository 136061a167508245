using System.Globalization;
using System.Text.RegularExpressions;
using Warpline.Models;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

public class UdpTests
{
    private const string Pair = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]";

    [SkippableTheory]
    [InlineData("Abilene", 11, 14)]
    [InlineData("Arpanet19728", 29, 32)]
    [InlineData("Geant2012", 40, 61)]
    [InlineData("Ntt", 47, 216)]
    [InlineData("Interoute", 110, 156)]
    [InlineData("Cogentco", 197, 245)]
    [InlineData("Kdl", 754, 899)]
    public void Gml_and_graphml_of_a_real_network_give_one_answer(string name, int nodes, int edges)
    {
        InputFile gml = Repository.SharedFile($"data/zoo/{name}.gml");
        Network network = Network.Read(gml);
        Assert.Equal((nodes, 2 * edges), (network.Size, network.Arcs(1, 1).Length));

        RunResult result = Run(gml, 0.3, rate: 20);
        Runs.AssertSameAnswer(result, Run(Repository.SharedFile($"data/zoo/{name}.graphml"), 0.3, rate: 20));
        Assert.NotEqual(0, result.Statistics["host.received"].Count);
        Assert.Equal(name == "Ntt", result.Statistics["host.unroutable"].Count > 0);
    }

    [SkippableFact]
    public void Latency_at_light_load_is_that_of_the_shortest_paths()
    {
        InputFile file = Repository.SharedFile("data/zoo/Abilene.gml");
        double[] Values(string key) =>
            [
                .. Regex
                    .Matches(file.ReadText(), $@"\n +{key} (\S+)")
                    .Select(m => double.Parse(m.Groups[1].Value, CultureInfo.InvariantCulture)),
            ];
        double[] north = [.. Values("Latitude").Select(double.DegreesToRadians)];
        double[] east = [.. Values("Longitude").Select(double.DegreesToRadians)];
        int[] all = [.. Enumerable.Range(0, 11)];
        double[][] time = [.. all.Select(i => all.Select(j => i == j ? 0 : double.PositiveInfinity).ToArray())];
        foreach ((int a, int b) in Values("source").Zip(Values("target"), (a, b) => ((int)a, (int)b)))
        {
            double angle = Math.Acos(
                (Math.Sin(north[a]) * Math.Sin(north[b]))
                    + (Math.Cos(north[a]) * Math.Cos(north[b]) * Math.Cos(east[a] - east[b]))
            );
            time[a][b] = (angle * 6371e3 / 2e8) + 8e-6;
            time[b][a] = time[a][b];
        }

        foreach ((int via, int i, int j) in from via in all from i in all from j in all select (via, i, j))
        {
            time[i][j] = Math.Min(time[i][j], time[i][via] + time[via][j]);
        }

        double[] paths = [.. time.SelectMany(row => row).Where(t => t > 0)];

        Summary latency = Run(file, 20_000, rate: 1).Statistics["host.latency"];
        Assert.Equal(1, latency.Mean / paths.Average(), 0.004);
        Assert.Equal(paths.Min(), latency.Min, 1e-9);
        Assert.Equal(paths.Max(), latency.Max, 2e-5);
    }

    [Fact]
    public void The_ring_carries_packets_one_way_round()
    {
        const double Lan = 1e-5 + 8e-6;
        const double Wan = 0.005 + 8e-6;
        Summary latency = Runs.Sequential(
            new Udp
            {
                A = 2,
                B = 3,
                Rate = 1,
            },
            10_000
        ).Statistics["host.latency"];

        // Of a host's 11 peers, one shares its switch, two more its router, and four are behind each other router.
        Assert.Equal(1, latency.Mean / (((2 * Lan) + (10 * 4 * Lan) + (4 * Wan) + (4 * 2 * Wan)) / 11), 0.01);
        Assert.Equal(2 * Lan, latency.Min, 1e-9);
        Assert.Equal(
            4 * Lan,
            Runs.Sequential(
                    new Udp
                    {
                        A = 2,
                        B = 3,
                        Rate = 1,
                        Remote = 0,
                    },
                    100
                )
                .Statistics["host.latency"]
                .Max,
            1e-5
        );
    }

    [Theory]
    [InlineData(0.005, 16)]
    [InlineData(0.5, 62)]
    public void An_overloaded_link_drops_what_its_queue_cannot_hold(double delay, int queue)
    {
        var statistics = Runs.Sequential(
            new Udp
            {
                Topology = new InputFile("pair.gml", Pair),
                Bandwidth = 1e6,
                Delay = delay,
                Rate = 500,
            },
            100
        ).Statistics;
        Assert.Equal(0.75, (double)statistics["link.dropped"].Count / statistics["host.sent"].Count, 0.01);
        Assert.Equal(((queue + 1) * 0.008) + delay, statistics["host.latency"].Max, 1e-4);
    }

    [Fact]
    public void A_fast_detour_beats_a_slow_edge()
    {
        var file = new InputFile(
            "detour.gml",
            "graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ] edge [ source 0 target 1 LinkSpeedRaw 1e5 ] "
                + "edge [ source 0 target 2 ] edge [ source 1 target 2 ] ]"
        );
        Assert.Equal(2 * 0.005008, Run(file, 10).Statistics["host.latency"].Max, 2e-5);
    }

    [Fact]
    public void Has_one_answer()
    {
        Runs.AssertOneAnswer(new Udp { Topology = Sample("backbone.gml"), Bandwidth = 4e5 }, until: 1);
        Runs.AssertOneAnswer(
            new Udp
            {
                A = 2,
                B = 4,
                Bandwidth = 2e6,
            },
            until: 0.4
        );
    }

    [Theory]
    [MemberData(nameof(Forms), MemberType = typeof(SavedFiles))]
    public void Topologies_read_the_same_however_they_are_saved(string form)
    {
        RunResult expected = Run(Sample("backbone.gml"), 0.2);
        Runs.AssertSameAnswer(expected, Run(Sample("backbone.gml").SavedAs(form), 0.2));
        Runs.AssertSameAnswer(expected, Run(Sample("backbone.graphml").SavedAs(form), 0.2));
    }

    [Fact]
    public void A_graphml_default_applies_where_an_edge_has_no_value()
    {
        var file = new InputFile(
            "t",
            """<graphml><key id="s" for="edge" attr.name="LinkSpeedRaw"><default>5</default></key><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>"""
        );
        Assert.Equal(new Arc(0, 1, 5, 2), Network.Read(file).Arcs(1, 2)[0]);
    }

    [Theory]
    [InlineData("", "t has no nodes")]
    [InlineData("graph [\nnode [ id 0 ]\nnode [ id 0 ] ]", "t, line 3: The node '0' is already on line 2")]
    [InlineData(
        "graph [ node [ id 0 ] node [ id 1 ]\nedge [ source 0 target 7 ] ]",
        "line 2: The edge's target is '7'"
    )]
    [InlineData(
        "graph [ node [ id 0 ] node [ id 1\nLatitude 48,5 ] ]",
        "line 2: Latitude must be a number from -90 to 90, not '48,5'. Write decimals with a point"
    )]
    [InlineData("graph [\nnode [ label \"x\" ] ]", "line 2: This node has no id")]
    [InlineData("graph [\nnode [ id 0", "line 2: The list 'node' has no closing")]
    [InlineData(Pair + "\n" + Pair, "line 2: This is a second graph")]
    [InlineData("\n<graphml>\n<graph>\n</graphml>", "line 4: This is not well-formed XML")]
    [InlineData("<html/>", "not GraphML")]
    [InlineData("<!DOCTYPE graphml [<!ENTITY a \"b\">]><graphml>&a;</graphml>", "not well-formed XML")]
    public void A_bad_topology_is_refused_with_its_line(string text, string message) =>
        AssertRefused(message, () => Network.Read(new InputFile("t", text)));

    [Theory]
    [InlineData("", "a [ ", "nested at most 32 deep")]
    [InlineData("", "<a>", "nested at most 32 deep")]
    [InlineData("graph [", " edge [ ]", "at most 10000 nodes and 60000 edges")]
    public void A_topology_past_the_limits_is_refused(string start, string repeated, string message) =>
        AssertRefused(message, () =>
            Network.Read(new InputFile("t", start + string.Concat(Enumerable.Repeat(repeated, 100_000))))
        );

    [Theory]
    [InlineData("backbone.gml")]
    [InlineData("backbone.graphml")]
    public void A_mangled_topology_is_run_or_refused(string name) =>
        AssertSurvivesMangling(Sample(name), file => Run(file, 0.02));

    private static RunResult Run(InputFile topology, double until, double rate = 100) =>
        Runs.Sequential(new Udp { Topology = topology, Rate = rate }, until);
}
