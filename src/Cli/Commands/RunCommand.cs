using System.CommandLine;
using Warpline.Bundles;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

internal static class RunCommand
{
    private static readonly Option<string> Name = CommonOptions.Text(
        "--name",
        "RUN",
        "Keep the run in the store under this name, so that it can be extended."
    );

    public static Command Create()
    {
        Command command = ModelOptions
            .Command("run", "Run a model.")
            .With(EngineOptions.All)
            .With(ModelOptions.Recording)
            .With(ClusterOptions.All)
            .With(LocalDashboard.Options)
            .With(
                Name,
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
        // The host is never shut down: the process ends sooner without.
        EmbeddedHost? host = parsed.IsInProcess() ? new EmbeddedHost(parsed.ReadConfig()) : null;
        Amendment how = parsed.ReadAmendment();
        ExecutionOptions execution = how.ApplyTo(new ExecutionOptions());
        string? given = parsed.GetValue(Name);
        if (given is not null)
        {
            RunCatalog.CheckName(given);
        }

        Target target = parsed.ReadTarget();
        Bundler bundler = target.Bind();
        ModelPlan plan = bundler.Plan(target.Options);
        string name = given ?? RunCatalog.NameFor(plan.Model.Name);
        Node.Endpoint? federates = FederateServer.Read(parsed, plan);
        if (host is null)
        {
            return await new ClusterRun(parsed, name, runs => runs.SubmitAsync(name, Pack()))
            {
                IsAnonymous = given is null,
                Federates = federates,
            }.RunAsync();
        }

        if (
            (plan.SampleTimes ?? (object?)plan.Trace) is not null
            && given is null
            && parsed.GetValue(CommonOptions.Out) is null
        )
        {
            throw new ModelException(
                "--sample-every and --trace write files. "
                    + "Say where with --out DIR, or keep them in the store with --name RUN."
            );
        }

        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));
        await using var store = new Store(parsed.ReadStore());
        var order = new RunOrder(plan, execution)
        {
            Extensible = given is not null,
            CheckpointSeconds = how.CheckpointSeconds,
        };
        var record = new RunRecord(name, store, Pack);
        if (given is not null || federates is not null)
        {
            await record.RunsAsync();
        }

        return await LocalRun.RunAsync(parsed, host, order, record, store, folder, federates);

        Bundle Pack()
        {
            Bundle bundle = bundler.Pack(plan.Options, execution);
            return bundle with
            {
                Spec = bundle.Spec with { Extensible = given is not null, CheckpointSeconds = how.CheckpointSeconds },
            };
        }
    }
}
