using System.CommandLine;

namespace Warpline.Cli.Options;

/// <summary>Converts options' text as a model's parameters are converted, so that all errors read alike.</summary>
internal static class OptionValues
{
    /// <summary>An option's value, or null if it was not given.</summary>
    public static T? Read<T>(this ParseResult parsed, Option<string> option)
        where T : struct =>
        parsed.GetValue(option) is { } text
            ? (T)Parameter.Parse(option.Name, typeof(T), text, _ => throw new NotSupportedException())
            : null;

    /// <summary>A whole number from 1 to <paramref name="most"/>, or null if it was not given.</summary>
    public static int? ReadCount(this ParseResult parsed, Option<string> option, int most = int.MaxValue)
    {
        int? count = parsed.Read<int>(option);
        if (count < 1)
        {
            throw new ModelException($"{option.Name} must be at least 1, not {count}.");
        }

        if (count > most)
        {
            throw new ModelException($"{option.Name} must be at most {most}, not {count}.");
        }

        return count;
    }

    /// <summary>The values of a repeatable option, each of the form KEY=VALUE.</summary>
    public static IEnumerable<KeyValuePair<string, string>> ReadPairs(this ParseResult parsed, Option<string[]> option)
    {
        foreach (string pair in parsed.GetValue(option) ?? [])
        {
            if (pair.Split('=', 2) is not [{ Length: > 0 } key, var value])
            {
                throw new ModelException($"{option.Name} takes {option.HelpName}, not '{pair}'.");
            }

            yield return KeyValuePair.Create(key.Trim(), value);
        }
    }
}
