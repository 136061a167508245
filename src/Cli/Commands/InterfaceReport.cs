using System.CommandLine;
using System.Reflection;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Scenarios;
using Warpline.Cli.Targets;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Types;

namespace Warpline.Cli.Commands;

/// <summary>
/// Shows the interfaces of compiled components and composites: all that a scenario needs to use them.
/// </summary>
internal static class InterfaceReport
{
    public static readonly Option<bool> Components = new("--components")
    {
        Description = "Show every component of an assembly, even if it has a model too.",
    };

    private static readonly Type[] StandIns = [typeof(T), typeof(U), typeof(V)];

    /// <summary>Returns false if the target is a model or a scenario instead.</summary>
    public static bool TryPrint(string target, bool wanted)
    {
        if (Find(target, wanted) is not [_, ..] types)
        {
            return wanted ? throw new ModelException($"{target} is not an assembly with components in it.") : false;
        }

        Interface[] all = [.. types.OrderBy(type => type.Name, StringComparer.Ordinal).Select(Read)];
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["components"] = new JsonArray([.. all.Select(JsonOf)]) });
        }
        else
        {
            Array.ForEach(all, Print);
        }

        return true;
    }

    public static JsonObject JsonOf(Type component) => JsonOf(Read(component));

    /// <summary>As Chen 2003 classifies components, in section 2.5.</summary>
    public static string TypeOf(Type type, Declarations declared) =>
        type.IsAssignableTo(typeof(AutonomousComponent)) || type.IsAssignableTo(typeof(Federate)) ? "III"
        : declared.Handlers.Exists(port => port.Role == PortRole.Timer) ? "II"
        : "I";

    private static Type[] Find(string target, bool wanted)
    {
        CodeTarget? code = CodeTarget.Parse(target);
        if (
            code is null
                ? Scenario.IsNamedBy(target)
                    || Target.Bundled.Any(type => Model.NameOf(type).Equals(target, StringComparison.OrdinalIgnoreCase))
                : !(
                    wanted
                    || (
                        File.Exists(code.Location) && code.Location.EndsWith(".dll", StringComparison.OrdinalIgnoreCase)
                    )
                )
        )
        {
            return [];
        }

        var shelf = new ComponentAssemblies();
        try
        {
            if (code is not null)
            {
                shelf.Add(code.AssemblyPath(), Open, isLibrary: false);
            }

            foreach (string library in Wiring.Libraries)
            {
                shelf.Add(library, Open, isLibrary: true);
            }

            shelf.Complete();
        }
        catch (ModelException) when (!wanted)
        {
            // It may still load as a model, and if not, that says why.
            return [];
        }

        string? name = code is null ? target : code.Name;
        Type[] found =
            name is null ? [.. shelf.Own]
            : name.Contains('<') ? [shelf.FindPart(name)]
            : [.. shelf.Named(name)];
        return wanted || !found.Any(type => type.IsAssignableTo(typeof(Model))) ? found : [];

        static InputFile Open(string path) => new(path, Files.Read(path));
    }

    private static Interface Read(Type type)
    {
        Type? closed = Close(type);
        Declarations? declared = closed?.IsAssignableTo(typeof(Component)) == true ? ComponentType.Read(closed) : null;
        type = closed ?? type;
        IEnumerable<Item> ports = declared is null
            ? CompositePort
                .Of(type)
                .Select(port => new Item(
                    port.IsInport ? "inport" : "outport",
                    port.Name + (port.IsList ? "[]" : ""),
                    PortRules.Spell(port.Payload)
                ))
            : declared
                .Handlers.Concat(declared.Outports)
                .Select(port => ItemOf(port, type, declared))
                .Concat(
                    declared.Statistics.Select(statistic => new Item(
                        "statistic",
                        statistic.Name,
                        Names.Kebab(statistic.Kind.ToString())
                    ))
                );
        return new Interface(
            type,
            declared is not null ? TypeOf(type, declared)
                : type.IsAssignableTo(typeof(Composite)) ? "composite"
                : "generic",
            [.. ParametersOf(type), .. ports]
        );
    }

    /// <summary>
    /// A generic class declares its ports only once it has type arguments. Null if the stand-ins do not meet its
    /// constraints.
    /// </summary>
    private static Type? Close(Type type)
    {
        try
        {
            return type.IsGenericTypeDefinition
                ? type.MakeGenericType([.. type.GetGenericArguments().Select((_, i) => StandIns[i % StandIns.Length])])
                : type;
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    private static IEnumerable<Item> ParametersOf(Type type)
    {
        // A function cannot be written in a scenario.
        ParameterInfo[] arguments =
        [
            .. PartFactory
                .ConstructorsOf(type)
                .SelectMany(constructor => constructor.GetParameters())
                .DistinctBy(parameter => parameter.Name),
        ];
        return arguments
            .Select(argument => new Item(
                "parameter",
                PartFactory.NameOf(argument),
                argument.ParameterType.IsAssignableTo(typeof(Delegate))
                    ? "a function, in code only"
                    : Parameter.KindOf(Nullable.GetUnderlyingType(argument.ParameterType) ?? argument.ParameterType),
                Optional: argument.HasDefaultValue,
                Default: argument.HasDefaultValue ? PartFactory.Show(argument.DefaultValue) : null
            ))
            .Concat(
                Parameter
                    .Of(type)
                    .Select(parameter => new Item("parameter", parameter.Name, parameter.Kind, Optional: true))
            );
    }

    private static Item ItemOf(PortInfo port, Type type, Declarations declared) =>
        new(
            port.Role != PortRole.Timer ? Names.Kebab(port.Role.ToString())
                : TypeOf(type, declared) == "III" ? "clock"
                : "timer",
            port.Name + (port.IsArray ? "[]" : ""),
            PortRules.Spell(port.Payload),
            port.Role == PortRole.Timer ? null
                : port.IsCall || PortRules.IsAnswered(port.Payload) ? "call"
                : PortKinds.Word(PortRules.KindOf(port, declared)),
            port.Optional
        );

    private static JsonObject JsonOf(Interface component)
    {
        var json = new JsonObject
        {
            ["class"] = TypeCatalog.Spell(component.Class),
            ["namespace"] = component.Class.Namespace,
            ["assembly"] = component.Class.Assembly.GetName().Name,
            ["type"] = component.Type,
        };
        foreach (string role in (string[])["parameter", "inport", "outport", "timer", "statistic"])
        {
            json[role + "s"] = ResultDocument.Object(
                component
                    .Items.Where(item => item.Role == role)
                    .DistinctBy(item => item.Name)
                    .Select(item => KeyValuePair.Create(item.Name, item)),
                item =>
                    role switch
                    {
                        "parameter" => new JsonObject
                        {
                            ["takes"] = item.Takes,
                            ["optional"] = item.Optional,
                            ["default"] = ResultDocument.Value(item.Default),
                        },
                        "statistic" => new JsonObject { ["kind"] = item.Takes },
                        "timer" => new JsonObject { ["payload"] = item.Takes },
                        _ => new JsonObject
                        {
                            ["payload"] = item.Takes,
                            ["kind"] = item.Kind,
                            ["optional"] = item.Optional,
                        },
                    }
            );
        }

        return json;
    }

    private static void Print(Interface component)
    {
        string what = component.Type switch
        {
            "composite" => "a composite",
            "generic" => "a generic component; give its type arguments to see its ports",
            var type => $"a Type {type} component",
        };
        Terminal.Line($"{TypeCatalog.Spell(component.Class)}, in {component.Class.Assembly.GetName().Name}: {what}");
        Terminal.Table(
            ["Member", "Name", "Takes", "Kind", "Default"],
            component.Items.Select(item =>
                (string[])
                    [
                        item.Role,
                        item.Name,
                        item.Takes,
                        item.Kind ?? "",
                        !item.Optional
                            ? ""
                            : $"{item.Default ?? (item.Role == "parameter" ? "optional" : "unconnected")}",
                    ]
            )
        );
    }

    private sealed record Item(
        string Role,
        string Name,
        string Takes,
        string? Kind = null,
        bool Optional = false,
        object? Default = null
    );

    private sealed record Interface(Type Class, string Type, Item[] Items);

    private struct T;

    private struct U;

    private struct V;
}
