using System.Text.Json;

namespace Warpline;

/// <summary>Spells and suggests names.</summary>
internal static class Names
{
    /// <summary>A user's text with its control characters written out, so that it stays one line.</summary>
    public static string OneLine(string text) =>
        text.Any(char.IsControl)
            ? string.Concat(
                text.Select(c =>
                    c switch
                    {
                        '\n' => @"\n",
                        '\t' => @"\t",
                        _ => char.IsControl(c) ? $"\\u{(int)c:x4}" : c.ToString(),
                    }
                )
            )
            : text;

    private const int MaxComparedLength = 100;
    private const int MaxChoicesShown = 20;

    public static string Kebab(string name) => JsonNamingPolicy.KebabCaseLower.ConvertName(name);

    /// <summary>What to say after an unknown name: the nearest known one if it is near, else the choices.</summary>
    public static string Suggest(string wrong, IEnumerable<string> known)
    {
        string[] choices = [.. known];
        if (choices.Length == 0)
        {
            return "There are none.";
        }

        string clipped = wrong[..Math.Min(wrong.Length, MaxComparedLength)];
        string nearest = choices.MinBy(choice => Distance(clipped, choice))!;
        if (Distance(clipped, nearest) <= Math.Max(2, nearest.Length / 3))
        {
            return $"Did you mean '{nearest}'?";
        }

        string ending = choices.Length > MaxChoicesShown ? ", …" : ".";
        return $"Choose from: {string.Join(", ", choices.Take(MaxChoicesShown))}{ending}";
    }

    /// <summary>The edit distance, ignoring case. It keeps one row of the usual table.</summary>
    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        for (int i = 0; i < a.Length; i++)
        {
            int diagonal = row[0];
            row[0]++;
            for (int j = 0; j < b.Length; j++)
            {
                int change = diagonal + (char.ToLowerInvariant(a[i]) == char.ToLowerInvariant(b[j]) ? 0 : 1);
                diagonal = row[j + 1];
                row[j + 1] = Math.Min(change, Math.Min(row[j], row[j + 1]) + 1);
            }
        }

        return row[b.Length];
    }
}
