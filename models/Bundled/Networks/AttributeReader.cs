using System.Globalization;

namespace Warpline.Models;

/// <summary>The attribute in which a file's nodes or edges state one quantity, if they do.</summary>
internal sealed class AttributeReader
{
    private readonly InputFile file;
    private readonly Quantity quantity;

    public AttributeReader(InputFile file, Quantity quantity, IReadOnlyCollection<GraphItem> items)
    {
        this.file = file;
        this.quantity = quantity;
        if (quantity.GivenUnit is { } unit && !quantity.Units.ContainsKey(unit))
        {
            throw new ModelException($"There is no unit {unit.Quoted()}. {quantity.UnitHint()}");
        }

        string[] present = [.. items.SelectMany(item => item.Values.Keys).Distinct(StringComparer.OrdinalIgnoreCase)];
        string[] candidates = [.. quantity.Among(present)];
        if (quantity.GivenAttribute is { } given && !Is(given, "none"))
        {
            Name = candidates.FirstOrDefault()
                ?? throw new ModelException(
                    $"{file.Name} has no attribute {given.Quoted()} for the {quantity.Name}. "
                        + $"Set {quantity.Name}-attribute to one of: "
                        + $"{string.Join(", ", present.Take(20).Select(name => name.Quoted()))}."
                );
            return;
        }

        Name = Array.Find(candidates, name =>
            items.Any(item => TextIn(item, name) is { } value && quantity.HasUnit(name, value.Text))
        );
        WithNoUnit = Name is null
            ? Array.Find(candidates, name => items.Any(item => TextIn(item, name) is not null))
            : null;
    }

    /// <summary>Null if no attribute is used.</summary>
    public string? Name { get; private set; }

    /// <summary>An attribute that looks meant, and is not used because its unit is not known.</summary>
    public string? WithNoUnit { get; }

    public double? Of(GraphItem item) =>
        Name is not null && TextIn(item, Name) is { } value ? quantity.Read(file, Name, value) : null;

    /// <summary>
    /// Stops using an attribute that only looks meant, if some value is out of range. Files give places on a plane such
    /// names as lat and lon too.
    /// </summary>
    public void DropIfOutOfRange(IEnumerable<GraphItem> items)
    {
        if (Name is null || quantity.GivenAttribute is not null || Is(Name, quantity.Attributes[0].Name))
        {
            return;
        }

        bool isOutOfRange = items.Any(item =>
            double.TryParse(TextIn(item, Name)?.Text, CultureInfo.InvariantCulture, out double value)
            && (value < quantity.Min || value > quantity.Max)
        );
        Name = isOutOfRange ? null : Name;
    }

    public void WarnOfMissingUnit()
    {
        if (WithNoUnit is not null)
        {
            file.Warn($"The attribute {WithNoUnit.Quoted()} has no unit, so it is not used. {quantity.UnitHint()}");
        }
    }

    private static bool Is(string text, string word) => text.Equals(word, StringComparison.OrdinalIgnoreCase);

    private static (string Text, int Line)? TextIn(GraphItem item, string name) =>
        item.Values.TryGetValue(name, out (string Text, int Line) value) && !Quantity.IsMissing(value.Text)
            ? value
            : null;
}
