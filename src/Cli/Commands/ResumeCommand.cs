using System.CommandLine;
using Warpline.Bundles;
using Warpline.Cli.Http;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

internal static class ResumeCommand
{
    public static Command Create()
    {
        var command = new Command(
            "resume",
            "Continue a run from its last checkpoint. What is not given stays as it was."
        )
        {
            CommonOptions.Run,
            ModelOptions.Until,
        };
        command
            .With(EngineOptions.All)
            .With(ClusterOptions.All)
            .With(DashboardOptions.All)
            .With(
                CommonOptions.Store,
                CommonOptions.Out,
                ModelOptions.PerComponent,
                CommonOptions.Config,
                FederateOptions.Address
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
            var onNodes = new ClusterRun(parsed, name, async runs =>
            {
                await runs.ResumeAsync(name, amendment);
                await WarnIfRebuiltAsync(runs, name);
            }) { IsResume = true, Federates = parsed.ReadFederates(plan: null) };
            return await onNodes.RunAsync();
        }

        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));
        await using var store = new Store(parsed.ReadStore(), create: false);
        var catalog = new RunCatalog(store, cluster: "");

        // The options are checked before the run is resumed, so that a refusal leaves it as it was.
        StoredRun before = await catalog.FindAsync(name);
        HostPort? federates = parsed.ReadFederates(plan: null);
        if (federates is null && before.Progress.Federates is [var first, ..])
        {
            throw FederateOptions.Unreachable(first.Name);
        }

        await catalog.ResumeAsync(name, amendment);
        StoredRun run = await catalog.FindAsync(name);
        StoredCode.WarnIfRebuilt(name, run.Spec);
        RunTable table = await store.RunsAsync();
        Bundle bundle = await table.Blobs.BundleAsync(run);
        RunOrder order = RunOrder.Of(ModelLoader.Plan(bundle), run.Spec);
        return await LocalRun.RunAsync(parsed, host, order, new RunRecord(run, store), store, folder, federates);
    }

    private static async Task WarnIfRebuiltAsync(IRunService runs, string name)
    {
        try
        {
            RunSnapshot stored = await runs.SnapshotAsync(name, latest: -1, withParts: false);
            StoredCode.WarnIfRebuilt(name, stored.Bundle.Spec);
        }
        catch (RunRequestException)
        {
            // The run has finished already, and its code is gone.
        }
    }
}
