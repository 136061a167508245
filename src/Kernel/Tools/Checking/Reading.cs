using System.Collections;
using System.Globalization;
using Warpline.Types;

namespace Warpline.Checking;

/// <summary>One thing that a check compares, such as a field, as it was at one moment.</summary>
/// <param name="Kind">What it is, in a word or two.</param>
/// <param name="Name">Which one.</param>
/// <param name="Digest">What is compared.</param>
/// <param name="Sample">Enough of the value to show it later.</param>
internal readonly record struct Reading(string Kind, string Name, ulong Digest, object? Sample)
{
    private const int MaxText = 120;

    public string Text
    {
        get
        {
            string text = Show(Sample, depth: 3);
            return text.Length > MaxText ? text[..MaxText] + "…" : text;
        }
    }

    /// <summary>An object may change after this, so only its size or type is kept.</summary>
    public static Reading Of(string kind, string name, object? value, ulong digest) =>
        new(
            kind,
            name,
            digest,
            value switch
            {
                null or string or ValueType => value,
                StateCollection collection => new Phrase($"{collection.Size} items"),
                ICollection collection => new Phrase($"{collection.Count} items"),
                _ => new Phrase($"a {TypeCatalog.Spell(value.GetType())}"),
            }
        );

    private static string Show(object? value, int depth) =>
        value switch
        {
            null => "null",
            string text => $"\"{text}\"",
            Phrase phrase => phrase.Words,
            bool truth => truth ? "true" : "false",
            IFormattable plain => plain.ToString(null, CultureInfo.InvariantCulture),
            ValueType when depth > 0 => ShowFields(value, depth - 1),
            _ => "…",
        };

    private static string ShowFields(object value, int depth)
    {
        IEnumerable<string> fields = Shape
            .FieldsOf(value.GetType())
            .Select(field => $"{Shape.NameOf(field)}: {Show(field.GetValue(value), depth)}");
        return $"({string.Join(", ", fields)})";
    }

    /// <summary>A sample that is shown as it is.</summary>
    internal sealed record Phrase(string Words);
}
