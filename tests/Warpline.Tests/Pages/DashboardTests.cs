using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Warpline.Cli.Http;
using Warpline.Cli.Telemetry;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Pages;

/// <summary>The pages in a real browser, served by real processes.</summary>
public class DashboardTests(ITestOutputHelper output) : ProcessTests(output)
{
    private const string Markup = "<script>alert(1)\"><img src=x onerror=alert(2)>";
    private const string Station = "<script>alert(3)</script><img src=x onerror=alert(4)>";

    [SkippableFact]
    public async Task The_dashboard_follows_a_cluster_run_through_the_loss_of_a_node()
    {
        await using Browser browser = await Browser.OpenAsync();
        using var fleet = new Fleet(Bench, "store.db") { Options = ["--log", "json"] };
        await fleet.GrowAsync(3);
        Node watched = await fleet.CoordinatorAsync();
        Node lost = await fleet.WorkerAsync();

        Assert.Equal(HttpStatusCode.Unauthorized, (await browser.Page.GoToAsync(watched.Url)).Status);
        await SignInAsync(browser, "not the token");
        await browser.ShowsAsync("#notice", "not the right one");
        await SignInAsync(browser, Bench.Token);
        await browser.ShowsAsync("main", "No runs yet");

        var run = new Endurance(fleet, Markup);
        await run.StartAsync(Endurance.Paced);
        await browser.ShowsAsync("#statistics", "gate.toggles");
        await browser.ShowsAsync("#diagnosis", "gate[");
        await browser.HasAsync("#charts .line");
        await browser.HasAsync("#nodes tr:nth-child(3) .meter");
        Assert.Equal(Markup, await browser.TextAsync("h1"));

        Fleet.Send(lost, UnixSignal.Kill);
        await browser.ShowsAsync("#timeline", $"The node {lost.Name} was lost.");
        await browser.ShowsAsync("#timeline", "Recovered from the checkpoint");
        await run.GoesOnAsync();
        await browser.HasAsync("#charts .mark.loss");
        await browser.HasAsync("#diagnosis");
        await browser.CheckLayoutAsync("cluster");
        await AssertMetricsAsync(fleet, watched);

        await browser.PressAsync("pause", "paused");
        await browser.PressAsync("resume", "running");
        await run.GoesOnAsync();
        JsonNode result = await run.FinishAsync();
        await browser.ShowsAsync("#statistics", $"fingerprint {result["fingerprint"]}");
        Assert.Contains(
            $"{result["fingerprint"]}",
            await fleet.Http.GetStringAsync($"{watched.Url}/dashboard/report?run={Uri.EscapeDataString(Markup)}"),
            StringComparison.Ordinal
        );

        // When the node that serves the page is lost too, the page links to the one that is left.
        Fleet.Send(watched, UnixSignal.Kill);
        await browser.ShowsAsync("#notice", fleet.Working[0].Url);
        Assert.Empty(browser.Faults);
        Assert.All(browser.Requested, url => Assert.StartsWith(watched.Url, url, StringComparison.Ordinal));

        JsonNode[] log =
        [
            .. watched
                .Process.Errors.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line => JsonNode.Parse(line)!),
        ];
        Assert.Contains(log, entry =>
            $"{entry["level"]} {entry["event"]} {entry["kind"]} {entry["run"]}" == $"warning run-event loss {Markup}"
            && (double)entry["gvt"]! > 0
        );
    }

    [SkippableTheory]
    [InlineData("--lps")]
    [InlineData("--nodes")]
    public async Task A_commands_own_dashboard_pauses_and_resumes_with_no_change_to_the_result(string where)
    {
        await using Browser browser = await Browser.OpenAsync();
        Bench.Variables["WARPLINE_TOKEN"] = null;
        string[] model = Endurance.Model(Bench);
        Child command = Bench.Start([
            "run",
            .. model,
            "--name",
            "=1+1",
            where,
            "2",
            "--dashboard",
            .. Endurance.Paced,
            .. Patient(Bench),
        ]);
        await browser.Page.GoToAsync(await LinkAsync(command));
        await browser.ShowsAsync("#statistics", "gate.toggles");
        await browser.ShowsAsync("#phases", "The run waits for real time");
        Assert.DoesNotContain("token", browser.Page.Url, StringComparison.Ordinal);

        await browser.PressAsync("pause", "paused");
        await browser.PressAsync("resume", "running");
        await browser.ShowsAsync("#timeline", "Running from the checkpoint");
        await browser.PressAsync("pause", "paused");
        command.Send(UnixSignal.Interrupt);
        await command.ExitAsync(130);
        Assert.DoesNotMatch("(?i)akka|warning|error", command.Errors);

        await Bench.RunAsync(
            0,
            "resume",
            "=1+1",
            "--until",
            Endurance.JustAfter(await Bench.JsonAsync("status", "=1+1")),
            "--out",
            "watched"
        );
        await Endurance.CheckAsync(Bench, model, "watched");
        Assert.Empty(browser.Faults);
    }

    [SkippableFact]
    public async Task Another_sites_page_cannot_do_what_the_dashboards_own_can()
    {
        await using Browser browser = await Browser.OpenAsync();
        Bench.Variables["WARPLINE_TOKEN"] = null;
        await File.WriteAllTextAsync(
            Bench.PathOf("own.conf"),
            $"model = queueing, until = 1e15, parameters.stations.\"{Station}\" {{ arrivals = 2, service = 1 }}"
        );
        Child command = Bench.Start([
            "run",
            "own.conf",
            "--protocol",
            "sequential",
            "--name",
            "own",
            "--dashboard",
            .. Endurance.Paced,
        ]);
        string link = await LinkAsync(command);
        string dashboard = link.Split("/#")[0];
        string cancel = $"{dashboard}/api/runs/own/cancel";
        await browser.Page.GoToAsync(link);
        await browser.ShowsAsync("#statistics", $"{Station}.served");
        Assert.Empty(browser.Faults);

        // The same tab, still signed in, visits another port of the same host: no other origin could be closer.
        var options = new ApiOptions(new HostPort("", "127.0.0.1", 0), "127.0.0.1", null, "", 0);
        string page =
            $"""<form method="post" action="{cancel}"><button>Go</button></form><iframe src="{dashboard}"></iframe>""";
        await using WebApplication site = await ApiServer.StartAsync(options, new LineLogger(), web =>
            web.MapGet("/", () => Results.Text(page, "text/html")).AllowAnonymous()
        );
        await browser.Page.GoToAsync(options.UrlOf(site));
        Assert.Contains(browser.Faults, fault => fault.Contains("frame-ancestors", StringComparison.Ordinal));
        Assert.False(
            await browser.Page.EvaluateExpressionAsync<bool>(
                $"fetch('{dashboard}/dashboard/view', {{ credentials: 'include' }}).then(() => true, () => false)"
            )
        );
        Task<PuppeteerSharp.IResponse> posted = browser.Page.WaitForResponseAsync(cancel);

        // The form's navigation must end, or the next one would race with it.
        await Task.WhenAll(browser.Page.WaitForNavigationAsync(), browser.Page.ClickAsync("button"));
        Assert.Equal(HttpStatusCode.Unauthorized, (await posted).Status);

        await browser.Page.GoToAsync(dashboard);
        await browser.ShowsAsync(".heading .pill", "running");
        await browser.PressAsync("pause", "paused");
        await browser.PressAsync("cancel", "cancelled");
        await browser.ShowsAsync("#notice", "The run has ended");
        await command.ExitAsync(130);
    }

    [SkippableFact]
    public async Task Reports_open_from_a_file_and_load_nothing()
    {
        await using Browser browser = await Browser.OpenAsync();
        string clinic = Repository.PathOf("models/samples/clinic.conf");
        await Bench.RunAsync(
            0,
            "run",
            clinic,
            "--until",
            "20000",
            "--sample-every",
            "200",
            "--per-component",
            "--name",
            "=1+1",
            "--out",
            "run"
        );
        await Bench.RunAsync(
            0,
            "sweep",
            clinic,
            "--until",
            "3000",
            "--replications",
            "4",
            "--vary",
            "stations.doctor.service.mean=3,4,5,6",
            "--vary",
            "stations.doctor.servers=2,3",
            "--out",
            "sweep"
        );
        (string, string)[] reports = [("run", "#histograms .bar, #series .line"), ("sweep", "#intervals .estimate")];
        foreach ((string kind, string drawn) in reports)
        {
            await Bench.RunAsync(0, "report", kind, "--out", $"{kind}.html");
            await browser.Page.GoToAsync(new Uri(Bench.PathOf($"{kind}.html")).AbsoluteUri);
            foreach (string selector in drawn.Split(','))
            {
                Assert.NotEqual(0, await browser.CountAsync(selector));
            }

            await browser.CheckLayoutAsync($"report-{kind}");
        }

        Assert.Empty(browser.Faults);
        Assert.Equal(2, browser.Requested.Count);
    }

    private static async Task SignInAsync(Browser browser, string token)
    {
        await browser.Page.TypeAsync("#token", token);
        await browser.Page.Keyboard.PressAsync("Enter");
    }

    private static async Task<string> LinkAsync(Child command)
    {
        await command.SaysAsync("Dashboard: ");
        return Regex.Match(command.Errors, @"Dashboard: (\S+)").Groups[1].Value;
    }

    private static IEnumerable<string> SortedCaptures(string text, string pattern) =>
        Regex.Matches(text, pattern).Select(match => match.Groups[1].Value).Order();

    private static async Task AssertMetricsAsync(Fleet fleet, Node node)
    {
        string metrics = await fleet.Http.GetStringAsync($"{node.Url}/metrics");
        Assert.Matches(@"(?m)^warpline_cluster_nodes\{.*status=""up"".*\} 2\b", metrics);
        Assert.Matches(@"(?m)^warpline_run_recoveries_total\{.*\} [1-9]", metrics);
        Assert.Contains(
            $"run=\"{Markup.Replace("\"", "\\\"", StringComparison.Ordinal)}\"",
            metrics,
            StringComparison.Ordinal
        );

        // The manual lists exactly the metrics that are served.
        string manual = File.ReadAllText(Repository.PathOf("docs/dashboard.md"));
        Assert.Equal(SortedCaptures(manual, @"`(warpline_\w+)`"), SortedCaptures(metrics, @"# TYPE (warpline_\w+)"));

        using var anonymous = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        foreach (string route in (string[])["metrics", "dashboard/view", "dashboard/report?run=x"])
        {
            Assert.Equal(HttpStatusCode.Unauthorized, (await anonymous.GetAsync($"{node.Url}/{route}")).StatusCode);
        }
    }
}
