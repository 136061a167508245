using Warpline.Bundles;
using Warpline.Cli.Platform;
using Warpline.Cli.Targets;
using Warpline.Plans;

namespace Warpline.Tests.Models;

/// <summary>Reads scenarios as the tool does, from files in memory.</summary>
internal static class Scenarios
{
    public static ModelPlan Plan(string text, params InputFile[] others) => Plan(new InputFile("s.conf", text), others);

    public static ModelPlan Plan(InputFile scenario, params InputFile[] others) => Plan(scenario, others, []);

    /// <summary>With settings on top, as <c>--set</c> gives them.</summary>
    public static ModelPlan Plan(InputFile scenario, InputFile[] others, Setting[] overrides)
    {
        byte[] Read(string path) =>
            others
                .Prepend(scenario)
                .FirstOrDefault(file => file.Name.Equals(path.Replace('\\', '/'), StringComparison.OrdinalIgnoreCase))
                ?.Contents.ToArray()
            ?? (
                Wiring.Libraries.Contains(path)
                    ? Files.Read(path)
                    : throw new ModelException($"There is no file {path}.")
            );
        Target target = Scenario.Read(scenario.Name, Read, Target.FindModel);
        return new Bundler(target.Type, [.. target.Settings, .. overrides], (setting, path) =>
            Read(Path.Combine(target.FolderOf(setting) ?? "", path))
        ).Plan(target.Options);
    }

    /// <summary>A <c>queueing</c> model with these stations.</summary>
    public static Model Network(string stations, params InputFile[] others) =>
        Plan($"model = queueing\nparameters.stations {{\n{stations}\n}}", others).Model;

    public static RunResult Run(this ModelPlan plan) => SequentialRun.Run(plan);
}
