using System.Globalization;
using System.Text.RegularExpressions;
using Warpline.Components;
using Warpline.Plans;

namespace Warpline.Composition;

/// <summary>
/// Finds the ports that a text such as <c>site[0..2].router.Out[1]</c> names. A group with no index means all its
/// members.
/// </summary>
internal sealed partial class PortFinder(ModelDescription description)
{
    private readonly ILookup<string, GroupPlan> groups = description.Groups.ToLookup(
        group => group.Name,
        StringComparer.OrdinalIgnoreCase
    );
    private readonly ILookup<string, CompositeGroup> composites = description.Nesting.Composites.Values.ToLookup(
        group => group.Name,
        StringComparer.OrdinalIgnoreCase
    );

    [GeneratedRegex(
        @"^(?<name>[^\[\]]+?)\s*(\[\s*(\*|(?<first>[0-9]{1,9})(\s*\.\.\s*(?<last>[0-9]{1,9}))?)\s*\])?$",
        RegexOptions.NonBacktracking
    )]
    private static partial Regex StepSyntax { get; }

    public Endpoint[] Find(string text, bool inport)
    {
        List<Match> matches = CallSyntax.Split(text, '.').ConvertAll(step => StepSyntax.Match(step));
        if (matches.Count < 2 || !matches.TrueForAll(match => match.Success))
        {
            throw Unreadable(text);
        }

        return [.. Find("", [.. matches.Select(Step.Of)], inport)];
    }

    private static ModelException Unreadable(string text) =>
        new(
            $"{InputFile.Quote(text)} is not a port. "
                + $"Write it like sink.In, server[2].Out, server[0..3].Out or router.Out[1]."
        );

    private static bool Matches(string port, string written) =>
        port.Equals(written.Replace("-", "", StringComparison.Ordinal), StringComparison.OrdinalIgnoreCase);

    private static IEnumerable<Endpoint> Elements(Endpoint port, Step step) =>
        step.First is null ? [port] : step.Select(port.Name, GroupPlan.MaxElements).Select(port.At);

    private static IEnumerable<Endpoint> OfComponent(Member member, Step step, bool inport)
    {
        List<PortInfo> ports = inport ? member.Group.Declared.Handlers : member.Group.Declared.Outports;
        string name = ports.Find(port => port.Name == step.Name)?.Name
            ?? ports.Find(port => Matches(port.Name, step.Name))?.Name
            ?? step.Name;
        return Elements(member.Group.Endpoint(member.Index, name, inport, null), step);
    }

    private static IEnumerable<Endpoint> OfComposite(Composite composite, string owner, Step step, bool inport)
    {
        CompositePort[] ports = [.. CompositePort.Of(composite.GetType()).Where(port => port.IsInport == inport)];
        CompositePort? found = Array.Find(ports, port => Matches(port.Name, step.Name));
        if (found is null)
        {
            string advice =
                ports.Length > 0
                    ? Names.Suggest(step.Name, ports.Select(port => port.Name))
                    : $"Name a port of one of its parts, as in {owner}.PART.PORT.";
            throw new ModelException(
                $"{owner} has no {(inport ? "inport" : "outport")} {InputFile.Quote(step.Name)}. {advice}"
            );
        }

        Endpoint[] ends = found.Read(composite, owner);
        return found.IsList
            ? step.Select($"{owner}.{found.Name}", ends.Length).Select(index => ends[index])
            : Elements(ends[0], step);
    }

    private IEnumerable<Endpoint> Find(string path, Step[] steps, bool inport)
    {
        Step step = steps[0];
        string name = path + step.Name;
        if (composites[name].FirstOrDefault() is { } nested)
        {
            return step.Select(nested.Name, nested.Members.Length)
                .SelectMany(index =>
                    steps.Length == 2
                        ? OfComposite(nested.Members[index], nested.NameOf(index), steps[1], inport)
                        : Find(nested.NameOf(index) + ".", steps[1..], inport)
                );
        }

        GroupPlan group = groups[name].FirstOrDefault()
            ?? throw new ModelException(
                $"There is no component {InputFile.Quote(name)}. {Names.Suggest(step.Name, Children(path))}"
            );
        return steps.Length == 2
            ? step.Select(group.Name, group.Count)
                .SelectMany(index => OfComponent(new Member(group, index), steps[1], inport))
            : throw new ModelException($"{group.Name} has no parts. Follow its name with a port.");
    }

    private IEnumerable<string> Children(string path) =>
        groups
            .Select(named => named.Key)
            .Concat(composites.Select(named => named.Key))
            .Where(name => name.StartsWith(path, StringComparison.Ordinal) && name.IndexOf('.', path.Length) < 0)
            .Select(name => name[path.Length..]);

    /// <summary>What stands between two dots: a name, and perhaps an index or a range of them.</summary>
    private sealed record Step(string Name, int? First, int? Last)
    {
        public static Step Of(Match match) =>
            new(match.Groups["name"].Value, Number(match.Groups["first"]), Number(match.Groups["last"]));

        public IEnumerable<int> Select(string group, int count)
        {
            int first = First ?? 0;
            int last = Last ?? First ?? count - 1;
            bool isBackwards = First is not null && first > last;
            if (last >= count || isBackwards)
            {
                string range = Last is null ? $"{First}" : $"{First}..{Last}";
                throw new ModelException($"There is no {group}[{range}]: it has {count} members, which count from 0.");
            }

            return Enumerable.Range(first, last - first + 1);
        }

        private static int? Number(Group digits) =>
            digits.Success ? int.Parse(digits.Value, CultureInfo.InvariantCulture) : null;
    }
}
