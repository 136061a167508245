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
        if (host is null)
        {
            return await SubmitAsync(parsed, target, amendment, givenName);
        }

        using var progress = new SetUpProgress();
        Bundler bundler = target.Bind();
        ModelPlan plan;
        using (new Timer(_ => host.StartSoon(), null, SlowBuild, Timeout.InfiniteTimeSpan))
        {
            plan = bundler.Plan(target.Options);
        }

        progress.SetUp = plan.SetUp;
        string name = givenName ?? RunCatalog.NameFor(plan.Model.Name);
        HostPort? federates = parsed.ReadFederates(plan);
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
        var record = new RunRecord(name, store, () => Pack(bundler, plan.Options, amendment, isNamed))
        {
            Progressed = (_, _) => progress.Dispose(),
        };
        if (isNamed || federates is not null)
        {
            // This puts the run in the store, where other commands and federates look for it.
            await record.RunsAsync();
        }

        return await LocalRun.RunAsync(parsed, host, order, record, store, folder, federates);
    }

    /// <summary>
    /// Has nodes run the model. Only they build it, since it may be far too large for this process. Its parameters and
    /// options are checked here.
    /// </summary>
    private static Task<int> SubmitAsync(ParseResult parsed, Target target, Amendment amendment, string? givenName)
    {
        Bundler bundler = target.Bind();
        foreach (Parameter parameter in Parameter.Of(bundler.Model.GetType()))
        {
            parameter.Check(bundler.Model);
        }

        if (target.Options.Until is not null)
        {
            target.Options.Check();
        }

        string name = givenName ?? RunCatalog.NameFor(bundler.Model.Name);
        Bundle bundle = Pack(bundler, target.Options, amendment, isNamed: givenName is not null);
        var onNodes = new ClusterRun(parsed, name, runs => runs.SubmitAsync(name, bundle))
        {
            IsAnonymous = givenName is null,
            Federates = parsed.ReadFederates(plan: null),
        };
        return onNodes.RunAsync();
    }

    private static Bundle Pack(Bundler bundler, RunOptions options, Amendment amendment, bool isNamed)
    {
        Bundle bundle = bundler.Pack(options, amendment.ApplyTo(new ExecutionOptions()));
        return bundle with
        {
            Spec = bundle.Spec with { Extensible = isNamed, CheckpointSeconds = amendment.CheckpointSeconds },
        };
    }
}
