namespace Warpline;

/// <summary>Names and describes a model for the command line.</summary>
/// <param name="name">The name to run it by.</param>
/// <param name="description">One line for <c>warpline models</c>.</param>
[AttributeUsage(AttributeTargets.Class, Inherited = false)]
public sealed class ModelAttribute(string name, string description) : Attribute
{
    /// <summary>The name to run it by.</summary>
    public string Name { get; } = name;

    /// <summary>What it simulates.</summary>
    public string Description { get; } = description;
}
