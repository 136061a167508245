using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Types;

namespace Warpline.Cli.Describing;

/// <summary>Shows the interfaces of compiled components and composites, as tables or as JSON.</summary>
internal static class InterfaceReport
{
    private static readonly string[] JsonRoles = ["parameter", "inport", "outport", "timer", "statistic"];

    public static void Print(Type[] components)
    {
        ComponentInterface[] all =
        [
            .. components.OrderBy(type => type.Name, StringComparer.Ordinal).Select(ComponentInterface.Read),
        ];
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["components"] = new JsonArray([.. all.Select(JsonOf)]) });
        }
        else
        {
            Array.ForEach(all, PrintTable);
        }
    }

    public static JsonObject JsonOf(Type component) => JsonOf(ComponentInterface.Read(component));

    private static JsonObject JsonOf(ComponentInterface component)
    {
        var json = new JsonObject
        {
            ["class"] = TypeCatalog.Spell(component.Class),
            ["namespace"] = component.Class.Namespace,
            ["assembly"] = component.Class.Assembly.GetName().Name,
            ["type"] = component.Type,
        };
        foreach (string role in JsonRoles)
        {
            IEnumerable<KeyValuePair<string, InterfaceMember>> members = component
                .Members.Where(member => member.Role == role)
                .DistinctBy(member => member.Name)
                .Select(member => KeyValuePair.Create(member.Name, member));
            json[role + "s"] = ResultDocument.Object(members, JsonOf);
        }

        return json;
    }

    private static JsonObject JsonOf(InterfaceMember member) =>
        member.Role switch
        {
            "parameter" => new JsonObject
            {
                ["takes"] = member.Takes,
                ["optional"] = member.Optional,
                ["default"] = ResultDocument.Value(member.Default),
            },
            "statistic" => new JsonObject { ["kind"] = member.Takes },
            "timer" => new JsonObject { ["payload"] = member.Takes },
            _ => new JsonObject
            {
                ["payload"] = member.Takes,
                ["kind"] = member.Kind,
                ["optional"] = member.Optional,
            },
        };

    private static void PrintTable(ComponentInterface component)
    {
        string what = component.Type switch
        {
            "composite" => "a composite",
            "generic" => "a generic component; give its type arguments to see its ports",
            _ => $"a Type {component.Type} component",
        };
        Terminal.Line($"{TypeCatalog.Spell(component.Class)}, in {component.Class.Assembly.GetName().Name}: {what}");
        Terminal.Table(["Member", "Name", "Takes", "Kind", "Default"], component.Members.Select(RowOf));
    }

    private static string[] RowOf(InterfaceMember member) =>
        [member.Role, member.Name, member.Takes, member.Kind ?? "", DefaultOf(member)];

    private static string DefaultOf(InterfaceMember member) =>
        member switch
        {
            { Optional: false } => "",
            { Default: not null } => $"{member.Default}",
            { Role: "parameter" } => "optional",
            _ => "unconnected",
        };
}
