using System.Reflection;
using Warpline.CompilerServices;
using Warpline.Types;

namespace Warpline.Processes;

/// <summary>Says in words what a component's processes wait for.</summary>
internal sealed class WaitReport(Component component)
{
    /// <summary>A longer chain of calls is shown by its innermost.</summary>
    private const int MostCallsShown = 8;

    private readonly Dictionary<object, string> names = new(ReferenceEqualityComparer.Instance);

    public static IEnumerable<Process> ProcessesOf(Component component) =>
        component.Group.Declared.SchedulerField is null ? [] : ProcessScheduler.Of(component).Live;

    /// <summary>Such as "Branch.Customer > Branch.Pay waits for a turn at desk (line 31)".</summary>
    public string Describe(Process process)
    {
        List<Process> calls = [];
        for (Process? call = process.Innermost; call is not null && calls.Count < MostCallsShown; call = call.Caller)
        {
            calls.Insert(0, call);
        }

        string what = process.Innermost.Awaited is { } awaited ? $"waits for {awaited.Describe(NameOf)}" : "is running";
        return $"{string.Join(" > ", calls)} {what}";
    }

    private string NameOf(object target)
    {
        if (!names.TryGetValue(target, out string? name))
        {
            FieldInfo? field = Shape.FieldsOf(component.GetType()).FirstOrDefault(one => Holds(one, target));
            name = field is null ? $"a {TypeCatalog.Spell(target.GetType())}" : Shape.NameOf(field);
            names[target] = name;
        }

        return name;
    }

    private bool Holds(FieldInfo field, object target) =>
        field.GetValue(component) is { } value
        && (value == target || (value is ICollection<Resource> or Array && Contains(value, target)));

    private static bool Contains(object collection, object target) =>
        collection is IEnumerable<ISelfSaving> items && items.Contains(target);
}
