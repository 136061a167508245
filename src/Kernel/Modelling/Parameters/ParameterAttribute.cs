namespace Warpline;

/// <summary>
/// Marks a model's property as a parameter that <c>--set</c> and scenarios can give, under its name in kebab case.
/// Its type is <c>int</c>, <c>long</c>, <c>double</c>, <c>bool</c>, <c>string</c>, an enum or <see cref="InputFile"/>,
/// nullable or not. Its initial value is the default.
/// </summary>
/// <param name="description">One line for <c>warpline describe</c>.</param>
[AttributeUsage(AttributeTargets.Property)]
public sealed class ParameterAttribute(string description) : Attribute
{
    /// <summary>What the parameter means.</summary>
    public string Description { get; } = description;

    /// <summary>The least value allowed.</summary>
    public double Min { get; set; } = double.NegativeInfinity;

    /// <summary>The greatest value allowed.</summary>
    public double Max { get; set; } = double.PositiveInfinity;

    /// <summary>Whether the value must be above 0.</summary>
    public bool Positive { get; set; }
}
