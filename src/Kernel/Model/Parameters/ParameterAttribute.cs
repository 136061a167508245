namespace Warpline;

/// <summary>
/// Marks a model's property as a parameter that <c>--set</c> and scenarios can give, under its name in kebab case.
/// Its type is <c>int</c>, <c>long</c>, <c>double</c>, <c>bool</c>, <c>string</c>, an enum, <see cref="InputFile"/>,
/// <see cref="Distribution"/> or <see cref="Arrivals"/>, nullable or not; an array or <see cref="IReadOnlyList{T}"/> of
/// those; a class with parameters of its own; or an <see cref="IReadOnlyDictionary{TKey, TValue}"/> from names to any
/// of these. Its initial value is the default. The bounds hold for every number in it.
/// </summary>
/// <param name="description">One line for <c>warpline describe</c>.</param>
[AttributeUsage(AttributeTargets.Property)]
public sealed class ParameterAttribute(string description) : Attribute
{
    /// <summary>What the parameter means.</summary>
    public string Description { get; } = description;

    /// <summary>
    /// The least value allowed. A distribution must give none below it; a normal one is cut off there.
    /// </summary>
    public double Min { get; set; } = double.NegativeInfinity;

    /// <summary>The greatest value allowed.</summary>
    public double Max { get; set; } = double.PositiveInfinity;

    /// <summary>Whether the value must be above 0.</summary>
    public bool Positive { get; set; }

    /// <summary>
    /// Makes this property another form of the parameter in the property so named. It takes the setting if it is a map
    /// and the setting has keys but no value, or if it is no map and the setting is written as <c>name(…)</c>.
    /// </summary>
    public string? AlternativeTo { get; set; }
}
