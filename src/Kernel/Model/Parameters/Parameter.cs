using System.Collections;
using System.Globalization;
using System.Reflection;
using Warpline.Randomness;

namespace Warpline;

/// <summary>One parameter of a model, or of a section of one: reads it from text, checks it and shows it.</summary>
internal sealed class Parameter(PropertyInfo property, ParameterAttribute rules)
{
    public string Name { get; } = Names.Kebab(rules.AlternativeTo ?? property.Name);

    /// <summary>Another form in which it may be set.</summary>
    public Parameter? Alternative { get; private init; }

    public string Description => rules.Description;

    public Type Type { get; } = Nullable.GetUnderlyingType(property.PropertyType) ?? property.PropertyType;

    /// <summary>Whether it is a number that may have no value, which a setting spells "unbounded" or "none".</summary>
    public bool IsOptional => Type != property.PropertyType && Type.IsPrimitive;

    /// <summary>The bound below which no value is allowed.</summary>
    public double Least => rules.Positive ? Math.Max(0, rules.Min) : rules.Min;

    /// <summary>What kind of value it takes, in words.</summary>
    public string Kind =>
        KindOf(Type) + (IsOptional ? " or none" : "") + (Alternative is null ? "" : $"; or {Alternative.Kind}");

    public static Parameter[] Of(Type owner)
    {
        var declared = (
            from property in owner.GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            let rules = property.GetCustomAttribute<ParameterAttribute>()
            where rules is not null
            select (Property: property, Rules: rules)
        ).ToLookup(one => one.Rules.AlternativeTo);
        return
        [
            .. from main in declared[null]
            let others = declared[main.Property.Name].Select(other => new Parameter(other.Property, other.Rules))
            select new Parameter(main.Property, main.Rules) { Alternative = others.FirstOrDefault() },
        ];
    }

    /// <summary>Whether a type is a class with parameters of its own.</summary>
    public static bool IsSection(Type type) =>
        type is { IsClass: true, IsAbstract: false } && type != typeof(string) && Of(type).Length > 0;

    /// <summary>Whether a type is written as a name with arguments.</summary>
    public static bool IsCall(Type type) =>
        type == typeof(Distribution) || type == typeof(Arrivals) || type == typeof(Shifts);

    /// <summary>The type of a map's values, or null if the type is no map from names.</summary>
    public static Type? EntryType(Type type) =>
        type.IsGenericType
        && type.GetGenericTypeDefinition() == typeof(IReadOnlyDictionary<,>)
        && type.GenericTypeArguments[0] == typeof(string)
            ? type.GenericTypeArguments[1]
            : null;

    public static IEnumerable<(string Name, object? Value)> EntriesOf(object? map) =>
        map is IDictionary entries ? entries.Keys.Cast<string>().Select(name => (name, entries[name])) : [];

    /// <summary>
    /// Reads a value of any type that is written as one text. <paramref name="open"/> finds the files that it names.
    /// </summary>
    public static object Parse(string what, Type type, string text, Func<string, InputFile> open)
    {
        string word = text.Trim();
        if (type == typeof(InputFile))
        {
            return word.Length > 0 ? open(word) : throw PlainValue.Wrong(what, KindOf(type), text);
        }

        if (IsCall(type))
        {
            return ParseCall(what, type, open, () => CallSyntax.Parse(word));
        }

        if (PlainValue.ItemType(type) is { } item)
        {
            return PlainValue.ParseList(what, item, text, (place, one) => Parse(place, item, one, open))
                ?? throw PlainValue.Wrong(what, KindOf(type), text);
        }

        return PlainValue.Parse(what, type, text);
    }

    /// <summary>Reads a <see cref="Distribution"/>, <see cref="Arrivals"/> or <see cref="Shifts"/>.</summary>
    public static object ParseCall(string what, Type type, Func<string, InputFile> open, Func<CallSyntax> read)
    {
        try
        {
            if (type == typeof(Shifts))
            {
                return Shifts.Read(read());
            }

            // Without the cast, a distribution would be converted to arrivals.
            return type == typeof(Arrivals)
                ? Arrivals.Read(read(), open)
                : (object)DistributionForms.Read(read(), open);
        }
        catch (ModelException error)
        {
            throw new ModelException($"{what} is wrong. {error.Message}");
        }
    }

    public static string KindOf(Type type) =>
        type switch
        {
            _ when type == typeof(InputFile) => "a file",
            _ when type == typeof(Distribution) => "a distribution",
            _ when type == typeof(Arrivals) => "a distribution, rates(…) or trace(FILE.csv)",
            _ when type == typeof(Shifts) => "a whole number or shifts(…)",
            _ when PlainValue.ItemType(type) is { } item => PlainValue.ListOf(KindOf(item)),
            _ when EntryType(type) is { } entry => $"names, each with {KindOf(entry)}",
            _ when IsSection(type) => $"the keys {string.Join(", ", Of(type).Select(parameter => parameter.Name))}",
            _ => PlainValue.KindOf(type),
        };

    public object? Get(object owner) => property.GetValue(owner);

    public void Set(object owner, object? value)
    {
        if (!property.CanWrite)
        {
            throw new ModelException($"The parameter '{Name}' has no setter. Add 'init' to {property.Name}.");
        }

        property.SetValue(owner, value);
    }

    /// <summary>The value as results show it: a number, a truth value, text, null, or more of these by name.</summary>
    public object? Show(object owner) => Shown(FormIn(owner).Get(owner));

    /// <summary>The alternative if that has a value, and else this.</summary>
    public Parameter FormIn(object owner) => Alternative?.Get(owner) is null ? this : Alternative;

    public void Check(object owner) => FormIn(owner).Check(Name, FormIn(owner).Get(owner));

    /// <summary>Returns the value if it, and all in it, is within bounds.</summary>
    public T Check<T>(string key, T value)
    {
        switch (value)
        {
            case int or long or double:
                CheckNumber(key, Convert.ToDouble(value, CultureInfo.InvariantCulture));
                break;
            case Distribution distribution
                when distribution.Minimum < Least || (rules.Positive && !(distribution.Mean > 0)):
                throw new ModelException(
                    string.Create(
                        CultureInfo.InvariantCulture,
                        $"The parameter '{key}' must never be below "
                            + $"{Least}{(rules.Positive ? ", with a mean above 0" : "")}, unlike {distribution}."
                    )
                );
            case IDictionary:
                foreach ((string name, object? entry) in EntriesOf(value))
                {
                    Check(SettingTree.Join(key, name), entry);
                }

                break;
            case IList items:
                foreach (object? item in items)
                {
                    Check(key, item);
                }

                break;
            case not null:
                foreach (Parameter inner in Of(value.GetType()))
                {
                    Parameter form = inner.FormIn(value);
                    form.Check(SettingTree.Join(key, inner.Name), form.Get(value));
                }

                break;
        }

        return value;
    }

    public static object? Shown(object? value) =>
        value switch
        {
            Shifts { IsConstant: true } constant => constant.Most,
            Enum choice => Names.Kebab(choice.ToString()),
            null or int or long or double or bool or string => value,
            IDictionary => new OrderedDictionary<string, object?>(
                EntriesOf(value).Select(entry => KeyValuePair.Create(entry.Name, Shown(entry.Value)))
            ),
            IList items => $"[{string.Join(", ", items.Cast<object?>().Select(ShownAsText))}]",
            _ when IsSection(value.GetType()) => new OrderedDictionary<string, object?>(
                Of(value.GetType()).Select(inner => KeyValuePair.Create(inner.Name, inner.Show(value)))
            ),
            _ => value.ToString(),
        };

    private static string? ShownAsText(object? value) => Convert.ToString(Shown(value), CultureInfo.InvariantCulture);

    // The comparisons are negated so that NaN fails them.
    private void CheckNumber(string key, double number)
    {
        if (rules.Positive && !(number > 0))
        {
            throw MustBe($"above 0");
        }

        if (!(number >= rules.Min))
        {
            throw MustBe($"at least {rules.Min}");
        }

        if (number > rules.Max)
        {
            throw MustBe($"at most {rules.Max}");
        }

        ModelException MustBe(FormattableString need) =>
            new(FormattableString.Invariant($"The parameter '{key}' must be {need}, not {number}."));
    }
}
