using System.Reflection;

namespace Warpline;

/// <summary>
/// A parameterised description of groups of components and their links. Every node of a cluster builds the
/// description, and instantiates only the components that it hosts.
/// </summary>
public abstract class Model : Composite
{
    /// <summary>Where the parameters were written. It is not saved with a component that holds the model.</summary>
    [Hyperion.Ignore]
    internal SettingTree? Settings;

    /// <summary>The files that its parameters have opened.</summary>
    [field: Hyperion.Ignore]
    internal List<InputFile> InputFiles => field ??= [];

    /// <summary>What a user should know about its settings.</summary>
    internal virtual IEnumerable<string> Warnings => [];

    /// <summary>The name in results: from <see cref="ModelAttribute"/>, else the class's, in kebab case.</summary>
    public virtual string Name => NameOf(GetType());

    /// <summary>The assembly that holds the model's own code.</summary>
    internal virtual Assembly Assembly => GetType().Assembly;

    /// <summary>A model with no parameters, for a test or a short program.</summary>
    public static Model Create(Action<ModelBuilder> build, string name = "model") => new Inline(name, build);

    internal static string NameOf(Type type) =>
        type.GetCustomAttribute<ModelAttribute>()?.Name ?? Names.Kebab(type.Name);

    /// <summary>Applies settings; a later one overrides an earlier. Every file that they name is opened here.</summary>
    internal void Apply(IReadOnlyList<Setting> settings, Func<Setting, string, InputFile> open)
    {
        Settings = SettingTree.Of(settings);
        Bind(Settings, (setting, path) =>
        {
            InputFiles.Add(open(setting, path));
            return InputFiles[^1];
        });
    }

    /// <summary>Gives the parameters their values, and opens every file that they name.</summary>
    internal virtual void Bind(SettingTree settings, Func<Setting, string, InputFile> open) =>
        new ParameterBinder(() => Name, open).Fill(this, settings);

    /// <summary>Every parameter's value, as results show it.</summary>
    internal virtual OrderedDictionary<string, object?> ShowParameters() =>
        new(Parameter.Of(GetType()).Select(parameter => KeyValuePair.Create(parameter.Name, parameter.Show(this))));

    /// <summary>
    /// An error for <see cref="Composite.Build"/> to throw. It begins with the file and line that set the parameter, if
    /// a scenario did.
    /// </summary>
    /// <param name="key">The parts of the parameter's dotted key.</param>
    /// <param name="message">What is wrong, and how to fix it.</param>
    protected ModelException Error(IEnumerable<string> key, string message) =>
        SettingTree.Error(Settings?.Nearest(key).Origin, message);

    /// <summary>What to say after an unknown name: the nearest known one if it is near, else the choices.</summary>
    protected static string Suggest(string wrong, IEnumerable<string> known) => Names.Suggest(wrong, known);

    private sealed class Inline(string name, Action<ModelBuilder> build) : Model
    {
        public override string Name => name;

        internal override Assembly Assembly => build.Method.Module.Assembly;

        public override void Build(ModelBuilder model) => build(model);
    }
}
