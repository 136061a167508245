using System.Globalization;
using System.Text.RegularExpressions;
using Akka.Configuration;
using Akka.Configuration.Hocon;

namespace Warpline;

/// <summary>
/// Reads the file of <c>--config</c>. Akka would ignore a misspelt key, and notice a wrong value only when the run
/// reads it. So Warpline's own settings are checked here against their defaults.
/// </summary>
internal static partial class Overrides
{
    public const int MaxBytes = 64 << 10;
    public const int MaxDepth = 32;

    /// <summary>The settings that take a word as well as a value, with an example of the value.</summary>
    private static readonly Dictionary<string, (string Word, string Example)> Alternatives = new()
    {
        ["warpline.lanes.port"] = ("off", "7701"),
        ["warpline.run.checkpoint-every"] = ("auto", "30s"),
    };

    public static Config Read(InputFile file)
    {
        if (file.Contents.Length > MaxBytes)
        {
            throw new ModelException($"{file.Name} is larger than the limit of {MaxBytes >> 10} kB for --config.");
        }

        string text = file.ReadText();
        if (NestsTooDeep(text))
        {
            throw new ModelException($"{file.Name} nests deeper than the limit of {MaxDepth}.");
        }

        try
        {
            Config config = ConfigurationFactory.ParseString(text);
            if (!config.IsEmpty)
            {
                Check(config.Root, Settings.Cluster.Root, "");
            }

            // Parsing the tuning checks it.
            config.WithFallback(Settings.Common).TuningOf([]);
            return config;
        }
        catch (ModelException error)
        {
            throw new ModelException($"{file.Name}: {error.Message}");
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Akka's parser has no exception type of its own.
            string reason = error is NullReferenceException ? "a setting in it has no value." : error.Message;
            throw new ModelException($"{file.Name} is not valid HOCON: {reason}");
        }
    }

    /// <summary>Akka's parser is recursive, so deep brackets or a long dotted path would overflow the stack.</summary>
    private static bool NestsTooDeep(string text)
    {
        int depth = 0;
        foreach (char c in text)
        {
            if (c is '{' or '[')
            {
                depth++;
            }
            else if (c is '}' or ']')
            {
                depth--;
            }

            if (depth > MaxDepth)
            {
                return true;
            }
        }

        IEnumerable<string> withoutComments = text.Split('\n').Select(line => line.Split('#')[0]);
        return withoutComments.Any(line => line.Count('.') > MaxDepth);
    }

    private static void Check(HoconValue given, HoconValue defaults, string path)
    {
        if (!defaults.IsObject())
        {
            CheckValue(given.IsString() ? given.GetString() : "", defaults.GetString(), path);

            return;
        }

        if (!given.IsObject())
        {
            throw new ModelException($"'{path}' is a section. Write its settings between braces.");
        }

        Dictionary<string, HoconValue> known = defaults.GetObject().Items;
        foreach ((string key, HoconValue value) in given.GetObject().Items)
        {
            string inner = $"{path}.{key}".TrimStart('.');
            if (!known.TryGetValue(key, out HoconValue? innerDefaults))
            {
                throw new ModelException($"There is no setting '{inner}'. {Names.Suggest(key, known.Keys)}");
            }

            // Akka has more settings than the defaults name, and the tuning has its own parser.
            if (inner is not ("akka" or "warpline.tune"))
            {
                Check(value, innerDefaults, inner);
            }
        }
    }

    private static void CheckValue(string value, string example, string path)
    {
        string orWord = "";
        if (Alternatives.TryGetValue(path, out (string Word, string Example) alternative))
        {
            if (value == alternative.Word)
            {
                return;
            }

            example = alternative.Example;
            orWord = $", or {alternative.Word}";
        }

        if (UnmetRequirement(value, example) is { } requirement)
        {
            throw new ModelException($"'{path}' takes {requirement}, such as {example}{orWord}.");
        }
    }

    /// <summary>The kind of value that a setting takes, judged by its default. Null if the value is one.</summary>
    private static string? UnmetRequirement(string value, string defaultValue)
    {
        if (Time().IsMatch(defaultValue) && NumberIn(defaultValue) == 0)
        {
            return Time().IsMatch(value) ? null : "a time, in us, ms, s, m or h";
        }

        if (Time().IsMatch(defaultValue))
        {
            return Time().IsMatch(value) && NumberIn(value) > 0 ? null : "a time above 0, in us, ms, s, m or h";
        }

        if (Size().IsMatch(defaultValue))
        {
            return Size().IsMatch(value) ? null : "a size, in KiB, MiB or GiB";
        }

        if (uint.TryParse(defaultValue, CultureInfo.InvariantCulture, out _))
        {
            return ushort.TryParse(value, CultureInfo.InvariantCulture, out _) ? null : "a whole number";
        }

        return IsNumber(defaultValue) && !IsPositive(value) ? "a number above 0" : null;
    }

    private static bool IsNumber(string text) => double.TryParse(text, CultureInfo.InvariantCulture, out _);

    private static bool IsPositive(string text) =>
        double.TryParse(text, CultureInfo.InvariantCulture, out double number) && number > 0;

    private static double NumberIn(string time) =>
        double.Parse(Time().Match(time).Groups[1].Value, CultureInfo.InvariantCulture);

    [GeneratedRegex(@"^([0-9]{1,6}(\.[0-9]+)?) ?(us|ms|s|m|h)$")]
    private static partial Regex Time();

    [GeneratedRegex("^[0-9]{1,6} ?([KMG]iB|[kMG]B)$")]
    private static partial Regex Size();
}
