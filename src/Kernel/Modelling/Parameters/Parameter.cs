using System.Globalization;
using System.Reflection;

namespace Warpline;

/// <summary>One of a model's parameters: reads it from text, checks it and shows it.</summary>
internal sealed class Parameter(PropertyInfo property, ParameterAttribute rules)
{
    public string Name { get; } = Names.Kebab(property.Name);

    public string Description => rules.Description;

    public Type Type { get; } = Nullable.GetUnderlyingType(property.PropertyType) ?? property.PropertyType;

    /// <summary>What kind of value it takes, in words.</summary>
    public string Kind => KindOf(Type);

    public static Parameter[] Of(Type model) =>
    [
        .. from property in model.GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
           let rules = property.GetCustomAttribute<ParameterAttribute>()
           where rules is not null
           select new Parameter(property, rules),
    ];

    public static Parameter Find(Model model, string name)
    {
        Parameter[] all = Of(model.GetType());
        return all.FirstOrDefault(p => p.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            ?? throw new ModelException($"The model {model.Name} has no parameter '{name}'. {Names.Suggest(name, all.Select(p => p.Name))}");
    }

    /// <summary>Reads a value of any parameter type. <paramref name="open"/> finds the files that it names.</summary>
    public static object Parse(string what, Type type, string text, Func<string, InputFile> open)
    {
        string word = text.Trim();
        bool isNumber = double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number);
        bool isWhole = isNumber && double.IsInteger(number);
        object? value = type switch
        {
            _ when type == typeof(string) => text,
            _ when type == typeof(InputFile) => word.Length > 0 ? open(word) : null,
            _ when type == typeof(double) => isNumber ? number : null,
            _ when type == typeof(int) => isWhole && Math.Abs(number) <= int.MaxValue ? (int)number : null,
            _ when type == typeof(long) => long.TryParse(word, CultureInfo.InvariantCulture, out long exact) ? exact : isWhole && Math.Abs(number) < 1e18 ? (long)number : null,
            _ when type == typeof(bool) => word.ToLowerInvariant() switch { "true" or "yes" or "on" => true, "false" or "no" or "off" => false, _ => null },
            { IsEnum: true } => Enum.GetNames(type).Where(n => Names.Kebab(n).Equals(word, StringComparison.OrdinalIgnoreCase)).Select(n => Enum.Parse(type, n)).FirstOrDefault(),
            _ => throw new ModelException($"{what} has the type {type.Name}, which cannot be read from text."),
        };
        string hint = type == typeof(double) && word.Contains(',') ? " Write decimals with a point." : type == typeof(int) && isWhole ? $" The limit is {int.MaxValue}." : "";
        return value ?? throw new ModelException($"{what} must be {KindOf(type)}, not '{text}'.{hint}");
    }

    public void Set(Model model, string text, Func<string, InputFile> open)
    {
        if (!property.CanWrite) throw new ModelException($"The parameter '{Name}' has no setter. Add 'init' to {property.Name}.");
        property.SetValue(model, Parse($"The parameter '{Name}'", Type, text, open));
        Check(model);
    }

    /// <summary>The value as results show it: a number, a truth value, text or null.</summary>
    public object? Show(Model model) => property.GetValue(model) switch
    {
        Enum choice => Names.Kebab(choice.ToString()),
        InputFile file => file.Name,
        var plain and (null or int or long or double or bool or string) => plain,
        var other => other.ToString(),
    };

    public void Check(Model model)
    {
        if (property.GetValue(model) is not (int or long or double)) return;
        double value = Convert.ToDouble(property.GetValue(model), CultureInfo.InvariantCulture);
        FormattableString? need = rules.Positive && !(value > 0) ? $"above 0"
            : !(value >= rules.Min) ? $"at least {rules.Min}"
            : value > rules.Max ? (FormattableString)$"at most {rules.Max}" : null;
        if (need is not null) throw new ModelException(FormattableString.Invariant($"The parameter '{Name}' must be {need}, not {value}."));
    }

    private static string KindOf(Type type) => type switch
    {
        _ when type == typeof(int) || type == typeof(long) => "a whole number",
        _ when type == typeof(double) => "a number",
        _ when type == typeof(bool) => "true or false",
        _ when type == typeof(InputFile) => "a file",
        { IsEnum: true } => string.Join(" or ", Enum.GetNames(type).Select(Names.Kebab)),
        _ => "text",
    };
}
