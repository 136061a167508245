using System.ComponentModel;
using System.Reflection;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace Warpline.Tests.Docs;

/// <summary>Makes docs/api.md from the XML comments. With WARPLINE_WRITE_DOCS=1 it writes the page.</summary>
public partial class ApiReferenceTests
{
    private const BindingFlags Declared =
        BindingFlags.Public
        | BindingFlags.NonPublic
        | BindingFlags.Instance
        | BindingFlags.Static
        | BindingFlags.DeclaredOnly;

    private static readonly Assembly[] Assemblies =
    [
        typeof(Component).Assembly,
        typeof(Simulation).Assembly,
        typeof(Library.Job).Assembly,
    ];

    private readonly Dictionary<string, XElement> comments = Assemblies
        .Distinct()
        .SelectMany(assembly => XDocument.Load(Path.ChangeExtension(assembly.Location, "xml")).Descendants("member"))
        .DistinctBy(member => (string)member.Attribute("name")!)
        .ToDictionary(member => (string)member.Attribute("name")!);

    [GeneratedRegex(@"(?:\w+\.)+|`+\d+(?=[{(]|$)")]
    private static partial Regex Qualifiers { get; }

    [GeneratedRegex(@"\s+")]
    private static partial Regex Spaces { get; }

    [Fact]
    public void The_reference_is_up_to_date()
    {
        string path = Repository.PathOf("docs/api.md");
        string page = Page();
        if (Environment.GetEnvironmentVariable("WARPLINE_WRITE_DOCS") == "1")
        {
            File.WriteAllText(path, page);
        }

        Assert.True(
            page == File.ReadAllText(path).ReplaceLineEndings("\n"),
            "Run this test with WARPLINE_WRITE_DOCS=1."
        );
    }

    private static bool IsShown(MemberInfo member) =>
        member.GetCustomAttribute<EditorBrowsableAttribute>()?.State != EditorBrowsableState.Never
        && member switch
        {
            Type type => type.IsVisible && (type.DeclaringType is null || IsShown(type.DeclaringType)),
            MethodBase method => method.IsPublic || method.IsFamily || method.IsFamilyOrAssembly,
            PropertyInfo property => property.GetAccessors(nonPublic: true).Any(IsShown),
            FieldInfo field => field.IsPublic,
            _ => false,
        };

    private static string NameOf(Type type)
    {
        string name = type.Name.Split('`')[0];
        Type[] arguments = type.IsGenericType ? type.GetGenericArguments() : [];
        return arguments.Length == 0 ? name : $"{name}<{string.Join(", ", arguments.Select(NameOf))}>";
    }

    private static string Signature(MemberInfo member) =>
        member switch
        {
            MethodBase method => $"{(method.IsConstructor ? $"new {NameOf(method.DeclaringType!)}" : method.Name)}"
                + $"({string.Join(", ", method.GetParameters().Select(parameter => parameter.Name))})",
            PropertyInfo property => $"{NameOf(property.PropertyType)} {property.Name}",
            _ => member.Name,
        };

    private static string TextOf(XNode node) =>
        node switch
        {
            XText text => text.Value.Replace("<", "&lt;", StringComparison.Ordinal),
            XElement { Name.LocalName: "c" } code => $"`{code.Value}`",
            XElement { IsEmpty: true, FirstAttribute: { } link } => $"`{ShortName(link.Value)}`",
            XElement other => string.Concat(other.Nodes().Select(TextOf)),
            _ => "",
        };

    private static string ShortName(string id) => Qualifiers.Replace(id.Split(':')[^1].Split('(')[0], "");

    private string Page()
    {
        var page = new StringBuilder(
            "# API reference\n\nThis page is generated from the XML comments, which an editor also shows "
                + "with each parameter.\n"
        );
        IEnumerable<Type> types = Assemblies
            .Distinct()
            .SelectMany(assembly => assembly.GetExportedTypes())
            .Where(IsShown);
        foreach (var space in types.GroupBy(type => type.Namespace).OrderBy(space => space.Key, StringComparer.Ordinal))
        {
            page.Append(null, $"\n## {space.Key}\n");
            foreach (Type type in space.OrderBy(type => type.FullName, StringComparer.Ordinal))
            {
                AddType(page, type);
            }
        }

        return page.ToString();
    }

    private void AddType(StringBuilder page, Type type)
    {
        string id = type.FullName!.Replace('+', '.');
        string summary = SummaryOf($"T:{id}");
        if (summary.Length == 0 || summary.Contains("For the compiler only", StringComparison.Ordinal))
        {
            return;
        }

        page.Append(null, $"\n### `{NameOf(type)}`\n\n{summary}\n");
        string[] lines =
        [
            .. from member in type.GetMembers(Declared)
            where member is not Type && IsShown(member)
            let text = SummaryOf(IdOf(id, member))
            where text.Length > 0 && text != summary
            orderby member.MetadataToken
            select $"- `{Signature(member)}`: {text}\n",
        ];
        page.Append(lines.Length > 0 ? "\n" : "").AppendJoin("", lines.Distinct());
    }

    /// <summary>
    /// Of a method's overloads, it takes the first that has as many parameters, of the same first type.
    /// </summary>
    private string IdOf(string typeId, MemberInfo member)
    {
        string name = $"{typeId}.{member.Name.Replace('.', '#')}";
        if (member is not MethodBase method)
        {
            string own = $"{(member is FieldInfo ? 'F' : 'P')}:{name}";
            return comments.ContainsKey(own)
                ? own
                : comments.Keys.FirstOrDefault(key => key.StartsWith($"{own}(", StringComparison.Ordinal), own);
        }

        string[] types =
        [
            .. method.GetParameters().Select(parameter => parameter.ParameterType.Name.Split('`', '&')[0]),
        ];
        return comments
            .Keys.Where(key =>
                key.Split('(', '~')[0].Split("``")[0] == $"M:{name}" && ParametersIn(key) == types.Length
            )
            .OrderByDescending(key => types.Count(part => key.Split('(')[^1].Contains(part, StringComparison.Ordinal)))
            .FirstOrDefault("");

        static int ParametersIn(string key)
        {
            int depth = 0;
            int count = key.Contains('(') ? 1 : 0;
            foreach (char c in key)
            {
                depth += c switch
                {
                    '{' => 1,
                    '}' => -1,
                    _ => 0,
                };
                count += c == ',' && depth == 0 ? 1 : 0;
            }

            return count;
        }
    }

    private string SummaryOf(string id)
    {
        XElement? comment = comments.GetValueOrDefault(id);
        return comment?.Element("summary") is { } summary ? Spaces.Replace(TextOf(summary), " ").Trim()
            : (string?)comment?.Element("inheritdoc")?.Attribute("cref") is { } other ? SummaryOf(other)
            : "";
    }
}
