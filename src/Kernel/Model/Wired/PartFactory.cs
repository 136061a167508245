using System.Linq.Expressions;
using System.Reflection;
using Warpline.Types;

namespace Warpline.Composition;

/// <summary>
/// How to make a component or composite from settings: they give its constructor's arguments and its <c>[Parameter]</c>
/// properties.
/// </summary>
internal sealed class PartFactory
{
    private readonly ConstructorInfo constructor;
    private readonly object?[] arguments;
    private readonly List<(Parameter Parameter, object? Value)> properties = [];

    public PartFactory(
        string name,
        Type type,
        SettingTree at,
        SettingTree? settings,
        Model owner,
        Func<Setting, string, InputFile> open
    )
    {
        Type = type;
        OrderedDictionary<string, SettingTree> given = settings?.Children ?? new(StringComparer.OrdinalIgnoreCase);
        Parameter[] declared = Parameter.Of(type);
        CheckKeys(name, given, declared);

        string[] passed =
        [
            .. given.Keys.Except(declared.Select(parameter => parameter.Name), StringComparer.OrdinalIgnoreCase),
        ];
        constructor = at.WithOrigin(() => Choose(name, passed, given));
        arguments =
        [
            .. constructor
                .GetParameters()
                .Select(parameter =>
                    given.TryGetValue(NameOf(parameter), out SettingTree? node)
                        ? Read(parameter, node, open)
                        : parameter.DefaultValue
                ),
        ];
        foreach ((ParameterInfo parameter, object? value) in constructor.GetParameters().Zip(arguments))
        {
            bool isMember = value is Delegate;
            Shown[NameOf(parameter)] = isMember ? given[NameOf(parameter)].Setting!.Value : Show(value);
            if (value is null && IsFunctionOfItem(parameter.ParameterType))
            {
                FunctionsLeftOut.Add(NameOf(parameter));
            }
        }

        // One is made at once, so that an error in its constructor is reported with the scenario's file and line.
        object sample = at.WithOrigin(Make);
        var binder = new ParameterBinder(() => owner.Name, open);
        foreach (Parameter parameter in declared)
        {
            if (given.TryGetValue(parameter.Name, out SettingTree? node))
            {
                binder.Set(sample, parameter, node);
                properties.Add((parameter.FormIn(sample), parameter.FormIn(sample).Get(sample)));
            }

            Shown[parameter.Name] = parameter.Show(sample);
        }
    }

    public Type Type { get; }

    /// <summary>Every parameter's value, as results show it.</summary>
    public OrderedDictionary<string, object?> Shown { get; } = [];

    /// <summary>The optional parameters that take a property of an item, and were not given one.</summary>
    public List<string> FunctionsLeftOut { get; } = [];

    public static string NameOf(ParameterInfo parameter) => Names.Kebab(parameter.Name ?? "");

    /// <summary>
    /// A constructor's argument as results show it. The greatest <c>int</c> is how a constructor says that there is no
    /// limit.
    /// </summary>
    public static object? Show(object? argument) => argument is int.MaxValue ? "unbounded" : Parameter.Shown(argument);

    public static IEnumerable<ConstructorInfo> ConstructorsOf(Type type) =>
        type.GetConstructors().OrderBy(constructor => constructor.GetParameters().Length);

    public object Make()
    {
        try
        {
            object made = constructor.Invoke([.. arguments.Select(Unshared)]);
            foreach ((Parameter parameter, object? value) in properties)
            {
                parameter.Set(made, Unshared(value));
            }

            return made;
        }
        catch (TargetInvocationException error)
        {
            throw new ModelException($"{TypeCatalog.Spell(Type)} could not be made: {error.InnerException?.Message}");
        }

        // No two components may share an array.
        static object? Unshared(object? value) => (value as Array)?.Clone() ?? value;
    }

    private static object Read(ParameterInfo parameter, SettingTree node, Func<Setting, string, InputFile> open)
    {
        Type type = Nullable.GetUnderlyingType(parameter.ParameterType) ?? parameter.ParameterType;
        if (parameter.DefaultValue is int.MaxValue && node.IsUnbounded)
        {
            return int.MaxValue;
        }

        if (Parameter.IsCall(type) && node.Children.Count > 0)
        {
            return new ParameterBinder(() => "", open).ReadCall(double.NegativeInfinity, type, present: null, node);
        }

        if (IsFunctionOfItem(type))
        {
            return node.WithOrigin(() => ReadFunction(type, node));
        }

        string what = $"The parameter {InputFile.Quote(node.Key)}";
        return node is { Children.Count: 0, Setting: { } setting }
            ? node.WithOrigin(() => Parameter.Parse(what, type, setting.Value, path => open(setting, path)))
            : throw SettingTree.Error(node.Origin, $"{what} must be {Parameter.KindOf(type)}, written as one value.");
    }

    private static bool IsFunctionOfItem(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(Func<,>);

    /// <summary>A function of an item is written as the name of one of the item's properties.</summary>
    private static Delegate ReadFunction(Type type, SettingTree node)
    {
        Type item = type.GenericTypeArguments[0];
        Type result = type.GenericTypeArguments[1];
        PropertyInfo[] fitting =
        [
            .. item.GetProperties()
                .Where(property => property.GetIndexParameters().Length == 0)
                .Where(property =>
                    property.PropertyType == result
                    || (result == typeof(double) && property.PropertyType == typeof(int))
                ),
        ];
        string text = node.Setting?.Value.Trim() ?? "";
        PropertyInfo named = Array.Find(fitting, property => Names.Kebab(property.Name) == Names.Kebab(text))
            ?? throw new ModelException(
                $"The parameter {InputFile.Quote(node.Key)} must name a property of {TypeCatalog.Spell(item)}, "
                    + $"not {InputFile.Quote(text)}. {Names.Suggest(text, fitting.Select(property => property.Name))}"
            );
        ParameterExpression argument = Expression.Parameter(item);
        return Expression
            .Lambda(type, Expression.Convert(Expression.Property(argument, named), result), argument)
            .Compile();
    }

    /// <summary>Refuses a key that names neither a constructor's parameter nor a declared one.</summary>
    private void CheckKeys(string name, OrderedDictionary<string, SettingTree> given, Parameter[] declared)
    {
        IEnumerable<string> ofConstructors = ConstructorsOf(Type).SelectMany(c => c.GetParameters()).Select(NameOf);
        string[] known = [.. ofConstructors.Union(declared.Select(parameter => parameter.Name))];
        foreach ((string key, SettingTree node) in given)
        {
            if (!known.Contains(key, StringComparer.OrdinalIgnoreCase))
            {
                throw SettingTree.Error(
                    node.Origin,
                    $"{name} has no parameter {InputFile.Quote(key)}. {Names.Suggest(key, known)}"
                );
            }
        }
    }

    /// <summary>The shortest constructor that takes all that is passed, and needs nothing else.</summary>
    private ConstructorInfo Choose(string name, string[] passed, OrderedDictionary<string, SettingTree> given)
    {
        ConstructorInfo[] fitting =
        [
            .. ConstructorsOf(Type)
                .Where(c => !passed.Except(c.GetParameters().Select(NameOf), StringComparer.OrdinalIgnoreCase).Any()),
        ];
        if (fitting.Length == 0)
        {
            string which = passed.Length > 0 ? $" that takes {string.Join(" with ", passed)}" : "";
            throw new ModelException(
                $"{TypeCatalog.Spell(Type)} has no public constructor{which}, so {name} cannot be made."
            );
        }

        return Array.Find(fitting, c => Missing(c) is null)
            ?? throw new ModelException(
                $"{name} needs the parameter '{NameOf(Missing(fitting[0])!)}'. "
                    + $"Add it to the component's parameters {{ … }}."
            );

        ParameterInfo? Missing(ConstructorInfo c) =>
            c.GetParameters()
                .FirstOrDefault(parameter => !parameter.HasDefaultValue && !given.ContainsKey(NameOf(parameter)));
    }
}
