using System.Collections;

namespace Warpline;

/// <summary>
/// A parameter's value as text. <paramref name="Origin"/> says where it was written, such as "clinic.conf, line 4".
/// </summary>
internal sealed record Setting(string Key, string Value, string? Origin = null);

/// <summary>
/// Gives a model its parameters. Dotted keys reach into sections, into maps, and into a distribution's arguments.
/// </summary>
internal sealed class ParameterBinder(Func<string> modelName, Func<Setting, string, InputFile> open)
{
    public object Fill(object section, SettingTree node)
    {
        Parameter[] all = Parameter.Of(section.GetType());
        foreach ((string name, SettingTree child) in node.Children)
        {
            Parameter parameter = Array.Find(all, known => known.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                ?? throw SettingTree.Error(
                    child.Origin,
                    $"The model {modelName()} has no parameter {InputFile.Quote(child.Key)}. "
                        + $"{Names.Suggest(name, all.Select(known => known.Name))}"
                );
            Set(section, parameter, child);
        }

        return section;
    }

    public void Set(object section, Parameter parameter, SettingTree node)
    {
        if (parameter.Alternative is { } other)
        {
            bool hasValue = node.Setting is { Value: not SettingTree.Empty };
            bool suitsOther = Parameter.EntryType(other.Type) is null
                ? hasValue && node.Setting!.Value.Contains('(')
                : !hasValue && node.Children.Count > 0 && parameter.Get(section) is null;
            if (suitsOther)
            {
                Set(section, other, node);
                return;
            }

            other.Set(section, null);
        }

        bool hasNoValue = parameter.IsOptional && node.IsUnbounded;
        object? value = hasNoValue ? null : Read(parameter, parameter.Type, parameter.Get(section), node);
        parameter.Set(section, value);
    }

    private static ModelException Error(SettingTree node, string fault) =>
        SettingTree.Error(node.Origin, $"The parameter {InputFile.Quote(node.Key)} {fault}");

    private object Read(Parameter parameter, Type type, object? present, SettingTree node)
    {
        Type? entries = Parameter.EntryType(type);
        if (entries is null && !Parameter.IsSection(type))
        {
            object value = Parameter.IsCall(type)
                ? ReadCall(parameter.Least, type, present, node)
                : ReadValue(type, node);
            return node.WithOrigin(() => parameter.Check(node.Key, value));
        }

        if (node.Setting is { Value: not SettingTree.Empty } whole)
        {
            throw Error(
                node,
                $"has keys of its own, so it cannot be {InputFile.Quote(whole.Value)}. "
                    + $"Set {node.Key}.{(entries is null ? Parameter.Of(type)[0].Name : "NAME")} instead."
            );
        }

        if (entries is null)
        {
            return Fill(present ?? Activator.CreateInstance(type, nonPublic: true)!, node);
        }

        return ReadMap(parameter, entries, present, node);
    }

    private IDictionary ReadMap(Parameter parameter, Type entries, object? present, SettingTree node)
    {
        // Sorted, so that the order of the keys in a file does not show in a result.
        Type mapType = typeof(SortedDictionary<,>).MakeGenericType(typeof(string), entries);
        var map = (IDictionary)Activator.CreateInstance(mapType, StringComparer.OrdinalIgnoreCase)!;

        // Keys add to the present entries, unless the map itself was set to be empty.
        if (node.Setting is null)
        {
            foreach ((string name, object? entry) in Parameter.EntriesOf(present))
            {
                map[name] = entry;
            }
        }

        foreach ((string name, SettingTree child) in node.Children)
        {
            map[name] = Read(parameter, entries, map[name], child);
        }

        return map;
    }

    private object ReadValue(Type type, SettingTree node)
    {
        string what = $"The parameter {InputFile.Quote(node.Key)}";
        if (node.Children.Count > 0)
        {
            (string key, SettingTree child) = node.Children.GetAt(0);
            throw SettingTree.Error(
                child.Origin,
                $"{what} must be {Parameter.KindOf(type)}, so it has no key {InputFile.Quote(key)}."
            );
        }

        return node.WithOrigin(() =>
            Parameter.Parse(what, type, node.Setting!.Value, path => open(node.Setting, path))
        );
    }

    /// <summary>Reads a distribution or arrivals. The node's children replace single arguments of its text.</summary>
    public object ReadCall(double least, Type type, object? present, SettingTree node)
    {
        string what = $"The parameter {InputFile.Quote(node.Key)}";

        string text = (node.Setting is { Value: not SettingTree.Empty } own ? own.Value : null)
            ?? present?.ToString()
            ?? throw Error(node, "needs a distribution as one text, such as \"exponential(mean=2)\".");
        if (node.Children.Values.FirstOrDefault(child => child.Children.Count > 0) is { } nested)
        {
            throw Error(nested, "is an argument, so it has no keys.");
        }

        SettingTree last = node.Children.Values.LastOrDefault(node);
        Setting namesFile = node.Children.GetValueOrDefault("file")?.Setting ?? node.Setting ?? last.Setting!;
        return last.WithOrigin(() => Parameter.ParseCall(what, type, path => open(namesFile, path), WithArguments));

        CallSyntax WithArguments()
        {
            var call = CallSyntax.Parse(text);
            foreach ((string name, SettingTree argument) in node.Children)
            {
                call.With(name, argument.Setting!.Value);
            }

            return call.NoLowerThan(least);
        }
    }
}
