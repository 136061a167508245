using System.Reflection;
using Warpline.Plans;
using Warpline.Processes;
using Warpline.State;
using Warpline.Types;

namespace Warpline;

/// <summary>A look at one component from outside, private fields included. Changing it would spoil the run.</summary>
public sealed class ComponentView
{
    private const int MaxProcessesShown = 20;

    internal ComponentView(Component component) => Instance = component;

    /// <summary>The component itself.</summary>
    public Component Instance { get; }

    /// <summary>Its name, such as <c>server[3]</c>.</summary>
    public string Name => Instance.Context.Model.NameOf(Instance.Id);

    /// <summary>Its fields, automatic properties and captured parameters as short texts, by name.</summary>
    public IReadOnlyDictionary<string, string> Fields
    {
        get
        {
            OrderedDictionary<string, string> texts = [];
            foreach (FieldInfo one in OwnFields)
            {
                texts[Shape.NameOf(one)] = StateText.Of(one.GetValue(Instance));
            }

            return texts;
        }
    }

    /// <summary>What each of its processes waits for, and since when.</summary>
    public IReadOnlyList<string> Processes => [.. DescribeProcesses()];

    private IEnumerable<FieldInfo> OwnFields =>
        Shape.FieldsOf(Instance.GetType()).Where(one => !StateLayout.IsGenerated(one));

    /// <summary>The value of a field, an automatic property or a captured parameter.</summary>
    /// <exception cref="ModelException">It has none of that name and type.</exception>
    public T Field<T>(string name)
    {
        FieldInfo field = OwnFields.LastOrDefault(one => Shape.NameOf(one) == name || one.Name == name)
            ?? throw new ModelException(
                $"{Name} has no field '{name}'. {Names.Suggest(name, OwnFields.Select(Shape.NameOf))}"
            );
        return field.GetValue(Instance) switch
        {
            T value => value,
            null when default(T) is null => default!,
            _ => throw new ModelException(
                $"The field '{name}' of {Name} is a {TypeCatalog.Spell(field.FieldType)}, not a "
                    + $"{TypeCatalog.Spell(typeof(T))}."
            ),
        };
    }

    /// <summary>Its fields and its first processes, one to a line.</summary>
    public override string ToString()
    {
        int more = WaitReport.ProcessesOf(Instance).Count() - MaxProcessesShown;
        return string.Join(
            '\n',
            [
                .. Fields.Select(field => $"{field.Key} = {field.Value}"),
                .. DescribeProcesses().Take(MaxProcessesShown),
                .. more > 0 ? [FormattableString.Invariant($"and {more} more processes")] : Array.Empty<string>(),
            ]
        );
    }

    private IEnumerable<string> DescribeProcesses()
    {
        var report = new WaitReport(Instance);
        return WaitReport
            .ProcessesOf(Instance)
            .Select(process =>
                process.Innermost.Awaited is null
                    ? report.Describe(process)
                    : FormattableString.Invariant($"{report.Describe(process)}, since {process.Innermost.Since}")
            );
    }
}
