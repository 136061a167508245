using System.Reflection;
using Warpline.Bundles;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Targets;

/// <summary>What a command's TARGET stands for: a model's class, its parameters and the run's options.</summary>
internal sealed record Target(Type Type, IReadOnlyList<Setting> Settings, RunOptions Options)
{
    public static IEnumerable<Type> Bundled => ModelsIn(typeof(Models.Phold).Assembly);

    /// <summary>The folder that a setting's paths are relative to; null for the working directory.</summary>
    public Func<Setting, string?> FolderOf { get; init; } = _ => null;

    /// <summary>Reads a file that a setting names.</summary>
    public Func<string, byte[]> Read { get; init; } = Files.ReadInput;

    /// <inheritdoc cref="Bundler.StoredCode"/>
    public Bundle? StoredCode { get; init; }

    /// <summary>The stored run whose settings these begin with, and which has the files that those name.</summary>
    public Bundle? Parent { get; init; }

    /// <inheritdoc cref="Bundler.From"/>
    public ForkSource? From { get; init; }

    public static Target Find(string text) =>
        Scenario.IsNamedBy(text) ? Scenario.Read(text, Files.Read, FindModel) : FindModel(text);

    /// <summary>Finds a model, as TARGET or a scenario names it.</summary>
    public static Target FindModel(string text)
    {
        Type? model = FindBundled(text) ?? CodeTarget.Parse(text)?.Load();
        if (model is null)
        {
            throw new ModelException($"There is no bundled model or file '{text}'. {SuggestBundled(text)}");
        }

        return new Target(model, [], new RunOptions());
    }

    public static Type? FindBundled(string name) =>
        Bundled.FirstOrDefault(type => Model.NameOf(type).Equals(name, StringComparison.OrdinalIgnoreCase));

    public static string SuggestBundled(string name) => Names.Suggest(name, Bundled.Select(Model.NameOf));

    public static IEnumerable<Type> ModelsIn(Assembly assembly) =>
        assembly
            .GetTypes()
            .Where(type =>
                type is { IsAbstract: false, ContainsGenericParameters: false } && type.IsAssignableTo(typeof(Model))
            )
            .OrderBy(Model.NameOf, StringComparer.Ordinal);

    public static string DescriptionOf(Type model) => model.GetCustomAttribute<ModelAttribute>()?.Description ?? "";

    /// <summary>Makes the model, with its parameters set and their files read.</summary>
    public Bundler Bind() => new(Type, Settings, Open) { StoredCode = StoredCode, From = From };

    private byte[] Open(Setting setting, string path)
    {
        bool isInherited = Parent?.Spec.Settings.Any(stored => ReferenceEquals(stored, setting)) == true;
        StoredFile? stored = isInherited
            ? Array.Find(Parent!.Spec.Inputs, file => file.Key == setting.Key && file.Name == path)
            : null;
        return stored is null ? Read(Path.Combine(FolderOf(setting) ?? "", path)) : Parent!.Blobs[stored.Hash];
    }
}
