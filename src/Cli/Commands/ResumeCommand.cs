using System.CommandLine;
using Warpline.Bundles;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

internal static class ResumeCommand
{
    public static Command Create()
    {
        Command command = new Command(
            "resume",
            "Continue a run from its last checkpoint. What is not given stays as it was."
        )
        {
            CommonOptions.Run,
            ModelOptions.Until,
        }
            .With(EngineOptions.All)
            .With(ClusterOptions.All)
            .With(LocalDashboard.Options)
            .With(
                CommonOptions.Store,
                CommonOptions.Out,
                ModelOptions.PerComponent,
                CommonOptions.Config,
                FederateServer.Option
            );
        command.SetAction((parsed, _) => RunAsync(parsed));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed)
    {
        EmbeddedHost? host = parsed.IsInProcess() ? new EmbeddedHost(parsed.ReadConfig()) : null;
        string name = parsed.GetRequiredValue(CommonOptions.Run);
        Amendment amendment = parsed.ReadAmendment() with
        {
            Until = parsed.Read<double>(ModelOptions.Until),
            PerComponent = parsed.GetValue(ModelOptions.PerComponent),
        };
        if (host is null)
        {
            return await new ClusterRun(parsed, name, runs => runs.ResumeAsync(name, amendment))
            {
                IsResume = true,
                Federates = FederateServer.Read(parsed, null),
            }.RunAsync();
        }

        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));
        await using var store = new Store(parsed.ReadStore(), create: false);
        var catalog = new RunCatalog(store, cluster: "");

        // Before the run is taken up, so that a refusal leaves it as it was.
        StoredRun before = await catalog.FindAsync(name);
        Node.Endpoint? federates = FederateServer.Read(parsed, null);
        if (federates is null && before.Progress.Federates is [var first, ..])
        {
            throw FederateServer.Unreachable(first.Name);
        }

        await catalog.ResumeAsync(name, amendment);
        StoredRun run = await catalog.FindAsync(name);
        RunOrder order = RunOrder.Of(ModelLoader.Plan(await (await store.RunsAsync()).BundleAsync(run)), run.Spec);
        return await LocalRun.RunAsync(parsed, host, order, new RunRecord(run, store), store, folder, federates);
    }
}
