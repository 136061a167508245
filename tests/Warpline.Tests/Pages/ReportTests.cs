using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Warpline.Cli.Output;
using Warpline.Cli.Pages;
using Warpline.Cli.Reports;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;
using Warpline.Tests.Models;
using Warpline.Tests.Statistics;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Pages;

public sealed class ReportTests : IDisposable
{
    private const string Markup = "<script>alert('1')</script>\"";

    private static readonly RunResult Result = new ModelPlan(
        Model.Create(AddScripts, Markup),
        new RunOptions
        {
            Until = 6,
            Warmup = 0.5,
            SampleEvery = 2,
            PerComponent = true,
        }
    ).Run();

    private static readonly InputFile RunFile = new(
        "result.json",
        Terminal.Format(
            ResultDocument.Of(Markup, new RunOutcome(RunStatus.Finished) { Result = Result }, new RunProgress())
        )
    );
    private static readonly InputFile Series = new("series.csv", Warpline.Statistics.Series.ToCsv(Result.Series));

    private static readonly InputFile SweepFile = new(
        "sweep.json",
        """
        { "model": "m", "replications": 5, "points": [
          { "varied": { "<b>": "1", "kind": "a" }, "parameters": { "<b>": 1, "c": { "d": 2 } }, "statistics": { "<i>": { "mean": 10, "halfWidth": 2, "replications": 5 } } },
          { "varied": { "<b>": "2", "kind": "a" }, "statistics": { "<i>": { "mean": 14, "halfWidth": null, "replications": 1 } } },
          { "varied": { "<b>": "1", "kind": "<u>" }, "statistics": { "<i>": { "mean": null, "halfWidth": null, "replications": 0 } } } ] }
        """
    );

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-test-");

    public void Dispose() => folder.Delete(recursive: true);

    [Fact]
    public void A_runs_page_has_its_figures_histograms_and_series()
    {
        string page = Render(RunFile, Series);
        Assert.Contains("=1+1.value 3 54 83.16 4 8 150 150 150", Text(page), StringComparison.Ordinal);
        Assert.Contains(Result.Fingerprint, page, StringComparison.Ordinal);
        Assert.Equal((6, 6), (Regex.Count(page, "class=\"bar"), Regex.Count(page, "class=\"line\"")));
        Assert.Contains("<h3>=1+1.steps</h3><span>count per interval of 2</span>", page, StringComparison.Ordinal);
    }

    [Fact]
    public void A_sweeps_page_draws_each_interval_to_scale()
    {
        string page = Render(SweepFile);
        Assert.Contains("<i> 1 a 10 2 8 to 12 20% 5", Text(page), StringComparison.Ordinal);

        // The axis runs from 8 to 14, downwards.
        Assert.Contains("y1=\"100%\" y2=\"33.33%\"", page, StringComparison.Ordinal);
        Assert.Equal(["66.67", "0"], Regex.Matches(page, "cy=\"(.*?)%").Select(dot => dot.Groups[1].Value));
    }

    [Fact]
    public void Names_stay_text()
    {
        Assert.DoesNotContain("<script", Render(RunFile, Series), StringComparison.Ordinal);
        Assert.Contains($"{Markup}.height", Text(Render(RunFile, Series)), StringComparison.Ordinal);
        Assert.DoesNotMatch("<[iu]>|<b>(?!Warpline)", Render(SweepFile));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(7, 7)]
    [InlineData(-3, 0.5)]
    [InlineData(1e9, 1e9 + 3)]
    [InlineData(1e-310, 2e-310)]
    [InlineData(-1e299, 1e299)]
    [InlineData(0, 0.3)]
    public void An_axis_spans_its_values_with_a_few_distinct_labels(double low, double high) =>
        Assert.All([true, false], tight =>
        {
            Axis axis = Axis.Over([low, high, double.NaN], tight);
            Assert.True(axis.Low <= low && axis.High >= high && axis.Low < axis.High, $"{axis}");
            Assert.InRange(axis.Ticks.Length, 2, 7);
            Assert.Distinct(axis.Ticks.Select(tick => tick.Label));
        });

    [Fact]
    public void A_long_series_keeps_its_spike_in_a_small_drawing()
    {
        (double, double)[] points = [.. Enumerable.Range(0, 300_000).Select(i => ((double)i, i == 123_456 ? 1.0 : 0))];
        string drawing = Chart.Spark(points).ToString();
        Assert.InRange(drawing.Length, 0, 10_000);
        Assert.Contains("41.15,0 ", drawing, StringComparison.Ordinal);
    }

    [Theory]
    [MemberData(nameof(Forms), MemberType = typeof(SavedFiles))]
    public void Results_and_series_read_the_same_however_they_are_saved(string form)
    {
        // The case of JSON's words and of the statistics' names is part of what a result says.
        bool recased = form.EndsWith("case", StringComparison.Ordinal);
        Assert.Equal(
            Render(RunFile, Series),
            Render(recased ? RunFile : RunFile.SavedAs(form), Series.SavedAs(form)),
            ignoreCase: recased
        );
    }

    [Theory]
    [InlineData("", "r, line 1: This is not valid JSON")]
    [InlineData(
        "mm1 ran to time 1000",
        "r, line 1: This is not valid JSON. Give what 'run' or 'sweep' printed with --json"
    )]
    [InlineData(
        "{ \"model\": \"m\",\n\"statistics\": { \"a\": 1 } }",
        "r, line 2: This is not what a result has at '$.statistics.a'"
    )]
    [InlineData("{ \"model\": \"mm1\", \"until\": 5 }", "r is not the result of a run or a sweep")]
    [InlineData("{ \"model\": \"m\", \"statistics\": { \"a\": null } }", "r is not the result")]
    [InlineData("{ \"model\": \"m\", \"points\": [null] }", "r is not the result")]
    [InlineData(
        "{ \"model\": \"m\", \"statistics\": {}, \"histograms\": { \"a\": { \"edges\": [0], \"counts\": [1] } } }",
        "r is not the result"
    )]
    [InlineData("{ \"status\": \"paused\", \"gvt\": 3 }", "r has the status 'paused'. Only a finished run")]
    [InlineData("{ \"a\": 1, \"a\": 2 }", "valid JSON")]
    public void What_is_no_result_is_refused_with_advice(string text, string message) =>
        AssertRefused(message, () => ResultFile.Read(new InputFile("r", text)));

    [Fact]
    public void A_series_is_read_by_its_header_and_with_one_decimal_mark()
    {
        Curve curve = Assert.Single(
            SeriesFile.Read(new InputFile("series.csv", "Value;note;figure;statistic;time\n1,5;x;mean;wait;1000\n"))
        );
        Assert.Equal(("wait", (1000, 1.5)), (curve.Statistic, Assert.Single(curve.Points)));
        AssertRefused("line 2", () =>
            SeriesFile.Read(new InputFile("series.csv", "time;statistic;figure;value\n1.000;wait;mean;1,5\n"))
        );
    }

    [Fact]
    public void A_mangled_result_or_series_is_drawn_or_refused()
    {
        static void AssertDrawn(string page) => Assert.DoesNotMatch("=\"[^\"]*(NaN|Infinity)|<script", page);
        AssertSurvivesMangling(
            new InputFile("result.json", JsonNode.Parse(RunFile.ReadText())!.ToJsonString()),
            file => AssertDrawn(Render(file)),
            rounds: 600
        );
        AssertSurvivesMangling(SweepFile, file => AssertDrawn(Render(file)), rounds: 600);
        AssertSurvivesMangling(Series, file => AssertDrawn(Render(RunFile, file)), rounds: 300);
    }

    [Fact]
    public void A_folder_stands_for_its_result_and_another_runs_series_is_left_out()
    {
        string result = Save(RunFile);
        string series = Save(Series);
        Assert.Equal(Render(RunFile, Series), File.ReadAllText(ReportWriter.Write(folder.FullName, null)));
        AssertRefused("would replace", () => ReportWriter.Write(result, result));
        AssertRefused("takes the name of a file", () => ReportWriter.Write(result, folder.FullName));
        AssertRefused("cannot be written", () => ReportWriter.Write(result, Path.Combine(series, "page.html")));

        string unsampled = RunFile.ReadText().Replace("\"sampleEvery\": 2,", "", StringComparison.Ordinal);
        Save(new InputFile(RunFile.Name, unsampled));
        Assert.DoesNotContain(
            "id=\"series\"",
            File.ReadAllText(ReportWriter.Write(result, null)),
            StringComparison.Ordinal
        );
        Save(SweepFile);
        AssertRefused("has both result.json and sweep.json", () => ReportWriter.Write(folder.FullName, null));
    }

    private static void AddScripts(ModelBuilder model)
    {
        foreach (string name in (string[])[Markup, "=1+1"])
        {
            model.Add(name, () => new Script([(1, 4), (2.5, 8), (3, 150)]));
        }
    }

    private static string Render(InputFile file, InputFile? series = null)
    {
        ResultFile result = ResultFile.Read(file);
        if (result.Points is not null)
        {
            return SweepPage.Render(result);
        }

        return RunPage.Render(result, series is null ? [] : SeriesFile.Read(series));
    }

    private static string Text(string page) =>
        System.Net.WebUtility.HtmlDecode(Regex.Replace(page, @"(<[^>]*>|\s)+", " "));

    private string Save(InputFile file)
    {
        string path = Path.Combine(folder.FullName, file.Name);
        File.WriteAllBytes(path, file.Contents.Span);
        return path;
    }
}
