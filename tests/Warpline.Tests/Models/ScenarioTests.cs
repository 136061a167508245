using Warpline.Models;
using Warpline.Plans;
using static Warpline.Tests.Models.SavedFiles;
using static Warpline.Tests.Models.Scenarios;

namespace Warpline.Tests.Models;

public class ScenarioTests
{
    [Theory]
    [InlineData("model = mm1\nuntil = 50\nwarmup = 5\nseed = -3\nparameters { service-mean = 0.25 }")]
    [InlineData(
        """{"model":"mm1","until":5e1,"warmup":5,"seed":-3,"parameters":{"service-mean":0.25,"arrival-mean":null}}"""
    )]
    [InlineData(
        "MODEL: MM1 // note\nUntil = 9, until = \"50\", warmup = 5, seed = -3,\nparameters.Service-Mean =\n"
            + "  0.25 # note"
    )]
    [InlineData(
        "quarter = 0.25\nmodel = mm1\nuntil = ${warmup}0\nwarmup = 5\nseed = -3\nseed = ${?nothing}\n"
            + "parameters = { service-mean = 1 } { service-mean = ${quarter} }"
    )]
    public void Every_spelling_of_a_scenario_says_the_same(string text)
    {
        ModelPlan plan = Plan(text);
        Assert.Equal(
            new RunOptions
            {
                Until = 50,
                Warmup = 5,
                Seed = -3,
            },
            plan.Options
        );
        Assert.Equal((1, 0.25), (((Mm1)plan.Model).ArrivalMean, ((Mm1)plan.Model).ServiceMean));
    }

    [Fact]
    public void Paths_are_relative_to_the_file_that_has_them()
    {
        InputFile variant = new(
            "study/variant.conf",
            "include \"base/desk.conf\"\nparameters.stations.desk.service = empirical(times.csv)"
        );
        InputFile common = new(
            "study/base/desk.conf",
            "model = queueing\nparameters.stations.desk { arrivals = trace(times.csv), service = 1 }"
        );
        Summary sojourn = Plan(variant, common, new("study/times.csv", "7"), new("study/base/times.csv", "0\n10\n20"))
            .Run()
            .Statistics["desk.sojourn"];
        Assert.Equal((3, 7), (sojourn.Count, sojourn.Mean));
    }

    [Fact]
    public void A_setting_overrides_one_key_or_one_argument_and_keeps_the_rest()
    {
        var model = (Queueing)
            Plan(
                Sample("clinic.conf"),
                [],
                [new("stations.Doctor.servers", "3"), new("stations.doctor.service.mean", "6")]
            ).Model;
        Queueing.StationSettings doctor = model.Stations!["doctor"];
        Assert.Equal(
            (2, 3, 10, "gamma(mean=6, sd=2)"),
            (model.Stations.Count, doctor.Servers, doctor.Capacity, $"{doctor.Service}")
        );
    }

    [Theory]
    [MemberData(nameof(Forms), MemberType = typeof(SavedFiles))]
    public void Scenarios_read_the_same_however_they_are_saved(string form) =>
        Assert.All(["clinic.conf", "repair-shop.json", "help-desk.conf"], name =>
        {
            static RunResult Run(ModelPlan plan) => Runs.Sequential(plan.Model, 200);
            ModelPlan clean = Plan(Sample(name), Sample("calls.csv"));
            ModelPlan saved = Plan(Sample(name).SavedAs(form), Sample("calls.csv").SavedAs(form));
            Assert.Equal(clean.Options, saved.Options);
            Assert.Equal(Run(clean).Fingerprint, Run(saved).Fingerprint);
            Assert.Equal(Run(clean).Statistics.Values, Run(saved).Statistics.Values);
        });

    [Fact]
    public void A_name_saved_as_windows_1252_keeps_its_letters() =>
        Assert.Contains(
            "café.served",
            Plan(
                    new InputFile(
                        "s.conf",
                        "model = queueing\nparameters.stations.café { initial = 1, service = 1 }"
                    ).SavedAs("Windows-1252")
                )
                .Run()
                .Statistics.Keys
        );

    [Theory]
    [InlineData("", "s.conf names no model")]
    [InlineData("modle = mm1", "s.conf, line 1: A scenario has no key 'modle'. Did you mean 'model'?")]
    [InlineData(
        "\nmodel = queuing",
        "s.conf, line 2: There is no bundled model or file 'queuing'. Did you mean 'queueing'?"
    )]
    [InlineData("model = mm1\n\nuntill = 5", "s.conf, line 3: A scenario has no key 'untill'. Did you mean 'until'?")]
    [InlineData(
        "model = mm1\nservice-mean = 5",
        "line 2: A scenario has no key 'service-mean'. Did you mean 'parameters.service-mean'?"
    )]
    [InlineData(
        "model = mm1\nparameters {\nservice-maen = 1 }",
        "s.conf, line 3: The model mm1 has no parameter 'service-maen'. Did you mean 'service-mean'?"
    )]
    [InlineData(
        "model = queueing\nparameters.stations.a {\n\nserver = 1 }",
        "line 4: The model queueing has no parameter 'stations.a.server'. Did you mean 'servers'?"
    )]
    [InlineData(
        "{ \"model\": \"mm1\",\n\"parameters\": {\n\"x\": 1 } }",
        "line 3: The model mm1 has no parameter 'x'. Choose from: arrival-mean, service-mean."
    )]
    [InlineData(
        "model = mm1\nparameters.service-mean = 0,5",
        "line 2: '5' has no value. Write key = value, and decimals with a point."
    )]
    [InlineData("model = mm1\nuntil = soon", "line 2: 'until' must be a number, not 'soon'")]
    [InlineData("model = mm1\nuntil = -1", "line 2: 'until' must be above 0")]
    [InlineData("model = mm1\nuntil =\nseed = 2", "line 2: 'until' has no value")]
    [InlineData("model = mm1 until = 5", "line 1: A comma or a new line is missing")]
    [InlineData("model = mm1\nparameters {\n", "line 2: This '{' has no closing '}'")]
    [InlineData(
        "model = udp\nparameters.topology = \"C:\\maps\\x.gml\"",
        "line 2: '\"C:\\maps\\x.gml\"' has a backslash that escapes nothing"
    )]
    [InlineData("model = udp\nparameters.topology = x.gml", "line 2: There is no file x.gml")]
    [InlineData("model = mm1\nuntil = ${PATH}", "line 2: There is no 'PATH' to substitute")]
    [InlineData("model = mm1\nuntil = ${seed}\nseed = ${until}", "depends on itself")]
    [InlineData("model = mm1\nparameters { a = ${parameters} }", "Does this section contain itself?")]
    [InlineData("include \"s.conf\"", "Does a file include itself?")]
    [InlineData("include url(\"http://localhost/x\")", "can include only files")]
    public void A_bad_scenario_is_refused_with_its_line(string text, string message) =>
        AssertRefused(message, () => Plan(text));

    [Theory]
    [InlineData("", "a {", "nested at most 32 deep")]
    [InlineData("a = ", "[", "nested at most 32 deep")]
    [InlineData("", "# Many words make a long file, and a long file has a limit.\n", "past its limit of 4 MB")]
    public void A_scenario_past_the_limits_is_refused(string start, string repeated, string message) =>
        AssertRefused(message, () => Plan(start + string.Concat(Enumerable.Repeat(repeated, 100_000))));

    [Fact]
    public void Substitutions_cannot_blow_a_small_file_up() =>
        AssertRefused("too large once its substitutions are made", () =>
            Plan(
                "model = ${a60}\na0 = x\n"
                    + string.Concat(Enumerable.Range(0, 60).Select(i => $"a{i + 1} = ${{a{i}}}${{a{i}}}\n"))
            )
        );

    [Theory]
    [InlineData("clinic.conf")]
    [InlineData("repair-shop.json")]
    [InlineData("help-desk.conf")]
    public void A_mangled_scenario_is_run_or_refused(string name) =>
        AssertSurvivesMangling(Sample(name), file => Runs.Sequential(Plan(file, Sample("calls.csv")).Model, 1));

    [Fact]
    public void Mangled_substitutions_and_includes_are_read_or_refused() =>
        AssertSurvivesMangling(
            new InputFile(
                "s.conf",
                """
                include required(file("base.conf"))
                desk { service = "discrete(values=[1, "${long}"])", servers = 2 }
                long = 3, parameters.stations.b.service.weights = [1] [2]
                parameters.stations { a = ${desk} { initial = 4, routing.b = 0.5 }, "b" = ${desk} }
                seed = ${?other}
                """
            ),
            file => Plan(file, new InputFile("base.conf", "model = queueing"))
        );
}
