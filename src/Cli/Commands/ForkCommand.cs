using System.CommandLine;
using Warpline.Bundles;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Cli.Targets;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

internal static class ForkCommand
{
    private static readonly Option<string> Name = OptionFactory.Text("--name", "NEW", "The new run's name.");

    public static Command Create()
    {
        var command = new Command("fork", "Start a new run from another's last checkpoint. The other stays as it is.")
        {
            CommonOptions.Run,
            ForkOptions.Rebuilt,
            Name,
        };
        command
            .With(ModelOptions.Set, ModelOptions.Seed, ModelOptions.Until, ModelOptions.Warmup, ModelOptions.StopWhen)
            .With(EngineOptions.All)
            .With(ClusterOptions.All)
            .With(DashboardOptions.All)
            .With(CommonOptions.Store, CommonOptions.Out, ModelOptions.PerComponent, CommonOptions.Config);
        command.SetAction((parsed, _) => RunAsync(parsed));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed)
    {
        EmbeddedHost? host = parsed.IsInProcess() ? new EmbeddedHost(parsed.ReadConfig()) : null;
        string name = parsed.GetValue(Name) ?? throw new ModelException("Give the new run a name, with --name NEW.");
        RunCatalog.CheckName(name);
        Amendment amendment = parsed.ReadAmendment();
        string from = parsed.GetRequiredValue(CommonOptions.Run);
        RunSnapshot parent = await parsed.SnapshotAsync(from, double.PositiveInfinity, withParts: false);
        Target? rebuilt = parsed.GetValue(ForkOptions.Rebuilt) is { } code ? Target.Find(code) : null;
        if (rebuilt is null)
        {
            StoredCode.WarnIfRebuilt(from, parent.Bundle.Spec);
        }

        var fork = new Fork(from, parent, rebuilt);
        Target target = fork.Inheriting(parsed.ReadChanges(fork));
        fork.Check(target);
        Bundle packed = target.Bind().Pack(target.Options, parent.Bundle.Spec.Execution);
        RunSpec spec = packed.Spec with { Extensible = true, CheckpointSeconds = parent.Bundle.Spec.CheckpointSeconds };
        Bundle bundle = packed with { Spec = amendment.ApplyTo(spec) };
        if (host is null)
        {
            return await new ClusterRun(parsed, name, runs => runs.SubmitAsync(name, bundle)).RunAsync();
        }

        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));
        await using var store = new Store(parsed.ReadStore(), create: false);
        var catalog = new RunCatalog(store, cluster: "");
        await catalog.SubmitAsync(name, bundle);
        var record = new RunRecord(await catalog.FindAsync(name), store);
        RunOrder order = RunOrder.Of(target.Bind().Plan(target.Options), bundle.Spec);
        return await LocalRun.RunAsync(parsed, host, order, record, store, folder, federates: null);
    }
}
