using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using Warpline.Bundles;
using Warpline.Cli.Targets;
using Warpline.Plans;

namespace Warpline.Tests.Support;

/// <summary>A short run of a bundled model, and the sequential engine's answer to it.</summary>
internal sealed record Workload(Bundler Bundler, ModelPlan Plan, RunResult Expected);

/// <summary>
/// Every bundled model, found by reflection. One that needs parameters takes them from its first sample scenario.
/// </summary>
internal static class Workloads
{
    private const int EnoughEvents = 2000;
    private const string Tied = "phold with ties";

    /// <summary>Behind a handle, or the engine would search all these plans as statics of each test's model.</summary>
    private static readonly GCHandle<ConcurrentDictionary<string, Lazy<Workload>>> Known = new([]);

    public static TheoryData<string> Names => [.. Target.Bundled.Select(Model.NameOf), Tied];

    /// <summary>Every protocol, and Time Warp with each of its switches.</summary>
    public static ExecutionOptions[] Ways { get; } =
    [
        .. Enum.GetValues<Protocol>().Select(protocol => new ExecutionOptions { Protocol = protocol }),
        .. from key in new[] { "direct", "absolute", "dynamic", "strength", "lazy", "hold" }
        select new ExecutionOptions
        {
            Protocol = Protocol.TimeWarp,
            Tune = new Dictionary<string, string> { [key] = key == "hold" ? "0" : "on" },
        },
        new()
        {
            Protocol = Protocol.TimeWarp,
            Tune = new Dictionary<string, string>
            {
                ["pipeline"] = "on",
                ["aggregate"] = "on",
                ["lookahead"] = "off",
            },
        },
    ];

    public static Workload Of(string name) => Known.Target.GetOrAdd(name, _ => new(() => Shorten(Find(name)))).Value;

    private static Target Find(string name) =>
        name switch
        {
            // With an LP each, null messages grow with the square of PHOLD's size.
            "phold" => Set("phold", new("components", "24"), new("population", "4")),
            Tied => Set(
                "phold",
                new("components", "24"),
                new("population", "4"),
                new("ties", "true"),
                new("lookahead", "0")
            ),
            "epidemic" => Set(name, new("people", "150"), new("contacts", "20"), new("rate", "0.5")),
            "fat-tree" => Set(name, new Setting("k", "4")),
            "pcs" => Set(name, new("width", "5"), new("height", "5")),

            // The default ring has 1,536 components and few events for its lookahead, so conservative protocols are
            // slow.
            "udp" => Target.Find(Repository.PathOf("models/samples/backbone.conf")),
            "logic" => Set(
                name,
                new("netlist", Repository.PathOf("models/samples/counter.bench")),
                new("cycles", "300")
            ),
            _ => Directory
                .GetFiles(Repository.PathOf("models/samples"), "*.conf")
                .Order()
                .Select(Target.Find)
                .Prepend(Target.FindModel(name))
                .FirstOrDefault(target => Model.NameOf(target.Type) == name && Builds(target))
                ?? throw new InvalidOperationException($"{name} needs a scenario in models/samples."),
        };

    private static Target Set(string model, params Setting[] settings) =>
        Target.FindModel(model) with
        {
            Settings = settings,
        };

    private static bool Builds(Target target)
    {
        try
        {
            return target.Bind().Plan(target.Options).Components > 0;
        }
        catch (ModelException)
        {
            return false;
        }
    }

    /// <summary>Models differ in their unit of time, so the end is doubled until there are enough events.</summary>
    private static Workload Shorten(Target target)
    {
        Bundler bundler = target.Bind();
        double end = Math.Min(bundler.Plan(target.Options).Until, 1e9);
        for (double until = Math.ScaleB(end, -36); ; until *= 2)
        {
            ModelPlan plan = bundler.Plan(
                new RunOptions
                {
                    Until = until,
                    Warmup = until / 8,
                    SampleEvery = until / 4,
                }
            );
            RunResult result = SequentialRun.Run(plan);
            if (result.Events >= EnoughEvents || until >= end)
            {
                return new Workload(bundler, plan, result);
            }
        }
    }
}
