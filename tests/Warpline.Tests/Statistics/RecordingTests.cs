using System.Globalization;
using System.Text;
using Warpline.Cli.Output;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;
using Warpline.Testing;
using Warpline.Tests.Models;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Statistics;

/// <summary>The series, the trace and the files of <c>--out</c>.</summary>
public class RecordingTests
{
    private static readonly Udp Ring = new()
    {
        A = 2,
        B = 2,
        Bandwidth = 1e6,
    };

    [Fact]
    public void A_series_has_each_intervals_own_figures()
    {
        RunResult result = Script.Run(
            new RunOptions { Until = 7, SampleEvery = 2 },
            [(1, 4), (2, 8), (3, 2)],
            [(0, 1)]
        );
        Assert.Equal(
            """
            time,statistic,figure,value
            2,probe.steps,count,2
            2,probe.value,count,2
            2,probe.value,mean,2.5
            2,probe.height,mean,1.5
            2,probe.height,last,2.5
            4,probe.steps,count,2
            4,probe.value,count,2
            4,probe.value,mean,5
            4,probe.height,mean,3
            4,probe.height,last,1.5
            6,probe.steps,count,0
            6,probe.value,count,0
            6,probe.value,mean,
            6,probe.height,mean,1.5
            6,probe.height,last,1.5

            """,
            Warpline.Statistics.Series.ToCsv(result.Series)
        );
    }

    [Fact]
    public void A_series_adds_up_to_the_result_at_times_that_a_user_would_write()
    {
        RunResult result = new ModelPlan(
            new Mm1 { ArrivalMean = 0.01, ServiceMean = 0.008 },
            new RunOptions { Until = 3, SampleEvery = 0.1 }
        ).Run();
        ILookup<string, SeriesPoint> series = result.Series.ToLookup(point => point.Statistic);
        Assert.Equal(
            Enumerable.Range(1, 30).Select(tenths => tenths / 10.0),
            series["source.sent"].Select(point => point.Time)
        );
        Assert.Equal(result.Statistics["source.sent"].Count, series["source.sent"].Sum(point => point.Count));
        Assert.Equal(
            result.Statistics["server.population"].Mean,
            series["server.population"].Average(point => point.Mean),
            1e-12
        );
        Assert.Equal(result.Statistics["server.population"].Last, series["server.population"].Last().Last);
    }

    [Fact]
    public void A_trace_has_each_event_with_its_sender_and_payload() =>
        Assert.Equal(
            """
            time,component,port,sender,sent,payload
            2,s,Enter,,,
            2.5,s,Finish[0],,,2
            2.5,network,In,s,2,created=2 priority=0 size=1

            """,
            new ModelPlan(
                Scenarios.Network("s { arrivals = 2, service = 0.5 }"),
                new RunOptions { Until = 4, Trace = "*" }
            )
                .Run()
                .Outputs["trace.csv"]
        );

    [Fact]
    public void A_trace_is_filtered_by_component_and_time_and_changes_nothing()
    {
        RunResult whole = new ModelPlan(Ring, new RunOptions { Until = 0.3, Trace = "*" }).Run();
        RunResult part = new ModelPlan(
            Ring,
            new RunOptions
            {
                Until = 0.3,
                Trace = "Router, host[1], link[1?]",
                TraceFrom = 0.1,
                TraceUntil = 0.2,
            }
        ).Run();
        string[] all = whole.Outputs["trace.csv"].Split('\n')[1..^1];
        string[] some = part.Outputs["trace.csv"].Split('\n')[1..^1];
        Assert.Equal(whole.Events, all.Length);
        Assert.NotEmpty(some);
        Assert.Equal(
            all.Where(row =>
                double.Parse(row.Split(',')[0], CultureInfo.InvariantCulture) is >= 0.1 and < 0.2
                && Chosen(row.Split(',')[1])
            ),
            some
        );
        Assert.Equal(Runs.Sequential(Ring, 0.3).Fingerprint, part.Fingerprint);

        static bool Chosen(string name) => name is ['r', ..] or "host[1]" or ['l', 'i', 'n', 'k', '[', '1', _, ']'];
    }

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void Series_trace_and_components_survive_rollbacks_and_crashes(Protocol protocol)
    {
        // In a closed network no LP can run to the end alone, so there are checkpoints on the way.
        Model model = Scenarios.Plan(Sample("repair-shop.json")).Model;
        var options = new RunOptions
        {
            Until = 400,
            Warmup = 20,
            SampleEvery = 7,
            Trace = "*",
            TraceFrom = 5,
            PerComponent = true,
        };
        var faults = new FaultInjection
        {
            Reorder = 0.1,
            Checkpoint = 0.03,
            Crash = 0.01,
            MaxTurn = 8,
        };
        RunResult expected = new ModelPlan(model, options).Run();
        RunResult[] runs =
        [
            .. ((ulong[])[1, 2, 3]).Select(schedule =>
                new SeededScheduler(new ModelPlan(model, options), new Tuning(), faults, schedule).Run(_ =>
                    (protocol, 3)
                )
            ),
        ];
        foreach (RunResult actual in runs)
        {
            Runs.AssertSameAnswer(expected, actual);
            Assert.Equal(
                expected.Components.Values.SelectMany(own => own),
                actual.Components.Values.SelectMany(own => own)
            );
        }

        Assert.Contains(runs, run => run.Execution is { Recoveries: > 0, Checkpoints: > 0 });
    }

    [Fact]
    public void Options_that_record_nothing_or_too_much_are_refused()
    {
        static void Refused(string message, RunOptions options) =>
            AssertRefused(message, () => _ = new ModelPlan(new Mm1(), options));
        Refused(
            "No component matches the trace pattern 'sever'. Did you mean 'server'?",
            new() { Trace = "sink,sever" }
        );
        Refused("need 'trace'", new() { TraceFrom = 1 });
        Refused(
            "'trace-from' must be at least 0 and below 'trace-until'",
            new()
            {
                Trace = "*",
                TraceFrom = 2,
                TraceUntil = 1,
            }
        );
        Refused("'sample-every' must be above 0", new() { SampleEvery = 0 });
        Refused("'sample-every' must be at least 0.003", new() { SampleEvery = 1e-9 });
        Refused("'warmup' must be at least 0 and below 'until' (1000)", new() { Warmup = 1000 });
    }

    [Fact]
    public async Task The_files_are_tidy_and_names_in_them_stay_text()
    {
        Model model = Model.Create(model => model.Add("=1+1, \"x\"", () => new Script([(1, -2), (2, -2)])));
        Dictionary<string, string> files = await FilesAsync(
            new ModelPlan(model, new RunOptions { Until = 4, PerComponent = true })
        );
        const string Name = "\"'=1+1, \"\"x\"\"";
        Assert.Equal(["components.csv", "histograms.csv", "result.json", "statistics.csv"], files.Keys.Order());
        Assert.StartsWith(
            $"statistic,figure,value\n{Name}.steps\",count,2\n{Name}.value\",count,2\n{Name}.value\",mean,-2\n",
            files["statistics.csv"],
            StringComparison.Ordinal
        );
        Assert.EndsWith(
            $"{Name}\",height,mean,-1.5\n{Name}\",height,min,-2\n{Name}\",height,max,0\n{Name}\",height,last,-2\n",
            files["components.csv"],
            StringComparison.Ordinal
        );
        Assert.Equal($"statistic,from,to,count\n{Name}.value\",-2,-1.96875,2\n", files["histograms.csv"]);
    }

    [Theory]
    [InlineData("clinic.conf")]
    [InlineData("help-desk.conf", "calls.csv")]
    [InlineData("repair-shop.json")]
    [InlineData("backbone.conf", "backbone.gml")]
    public async Task No_file_depends_on_the_locale(string scenario, params string[] inputs)
    {
        async Task<Dictionary<string, string>> RunAsync()
        {
            Model model = Scenarios.Plan(Sample(scenario), [.. inputs.Select(Sample)]).Model;
            double until = model is Udp ? 0.005 : 50.5;
            return await FilesAsync(
                new ModelPlan(
                    model,
                    new RunOptions
                    {
                        Until = until,
                        SampleEvery = until / 4,
                        Trace = "*",
                        PerComponent = true,
                    }
                )
            );
        }

        Dictionary<string, string> expected = await RunAsync();
        CultureInfo.CurrentCulture = Foreign;
        Assert.Equal("~1,5", $"{-1.5}");
        Assert.Equal(expected, await RunAsync());
    }

    private static async Task<Dictionary<string, string>> FilesAsync(ModelPlan plan)
    {
        RunResult result = plan.Run();
        Dictionary<string, string> outputs = new(result.Outputs);
        if (result.Series.Count > 0)
        {
            outputs["series.csv"] = Warpline.Statistics.Series.ToCsv(result.Series);
        }

        DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-test-");
        try
        {
            await OutFolder
                .Prepare(folder.FullName)!
                .WriteAsync(
                    new Ending(
                        ResultDocument.Of(
                            "run",
                            new RunOutcome(RunStatus.Finished) { Result = result },
                            new RunProgress()
                        ),
                        [.. outputs.Keys],
                        (name, to) => to.WriteAsync(Encoding.UTF8.GetBytes(outputs[name])).AsTask()
                    )
                );
            return folder.GetFiles().ToDictionary(file => file.Name, file => File.ReadAllText(file.FullName));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
