using System.CommandLine;
using Warpline.Bundles;
using Warpline.Cli.Http;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

internal static class RunCommand
{
    private static readonly Option<string> Name = OptionFactory.Text(
        "--name",
        "RUN",
        "Keep the run in the store under this name, so that it can be extended."
    );

    /// <summary>A model that takes this long to build is large, and will need the actor system.</summary>
    private static readonly TimeSpan SlowBuild = TimeSpan.FromMilliseconds(200);

    public static Command Create()
    {
        Command command = ModelOptions
            .Command("run", "Run a model.")
            .With(EngineOptions.All)
            .With(ModelOptions.Recording)
            .With(ClusterOptions.All)
            .With(DashboardOptions.All)
            .With(
                Name,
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
        // The host is never shut down, because that would only delay the end of the process.
        EmbeddedHost? host = parsed.IsInProcess() ? new EmbeddedHost(parsed.ReadConfig()) : null;
        Amendment amendment = parsed.ReadAmendment();
        ExecutionOptions execution = amendment.ApplyTo(new ExecutionOptions());
        string? givenName = parsed.GetValue(Name);
        bool isNamed = givenName is not null;
        if (givenName is not null)
        {
            RunCatalog.CheckName(givenName);
        }

        // The actor system starts while the model is built, if the options show that it will be needed.
        if (
            isNamed
            || execution.Lps > 1
            || amendment.Protocol?.Describe() is { IsAutomatic: false, Synchronisation: not Synchronisation.Sequential }
        )
        {
            host?.StartSoon();
        }

        Terminal.PrepareTables();
        Target target = parsed.ReadTarget();
        using var progress = new SetUpProgress();
        Bundler bundler = target.Bind();
        ModelPlan plan;
        using (new Timer(_ => host?.StartSoon(), null, SlowBuild, Timeout.InfiniteTimeSpan))
        {
            plan = bundler.Plan(target.Options);
        }

        progress.SetUp = plan.SetUp;
        string name = givenName ?? RunCatalog.NameFor(plan.Model.Name);
        HostPort? federates = parsed.ReadFederates(plan);
        if (host is null)
        {
            progress.Dispose();
            var onNodes = new ClusterRun(parsed, name, runs => runs.SubmitAsync(name, Pack()))
            {
                IsAnonymous = !isNamed,
                Federates = federates,
            };
            return await onNodes.RunAsync();
        }

        bool writesFiles = plan.SampleTimes is not null || plan.Trace is not null;
        if (writesFiles && !isNamed && parsed.GetValue(CommonOptions.Out) is null)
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
            Extensible = isNamed,
            CheckpointSeconds = amendment.CheckpointSeconds,
        };
        var record = new RunRecord(name, store, Pack) { Progressed = (_, _) => progress.Dispose() };
        if (isNamed || federates is not null)
        {
            // This puts the run in the store, where other commands and federates look for it.
            await record.RunsAsync();
        }

        return await LocalRun.RunAsync(parsed, host, order, record, store, folder, federates);

        Bundle Pack()
        {
            Bundle bundle = bundler.Pack(plan.Options, execution);
            return bundle with
            {
                Spec = bundle.Spec with { Extensible = isNamed, CheckpointSeconds = amendment.CheckpointSeconds },
            };
        }
    }
}
