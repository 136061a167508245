using System.Globalization;
using System.Text.RegularExpressions;
using Akka.Configuration;
using Akka.Configuration.Hocon;

namespace Warpline;

/// <summary>
/// Reads the file of <c>--config</c>. Akka passes over a misspelt key, and meets a wrong value only in mid-run, so ours
/// are checked here.
/// </summary>
internal static partial class Overrides
{
    public const int MaxBytes = 64 << 10;
    public const int MaxDepth = 32;

    public static Config Read(InputFile file)
    {
        if (file.Contents.Length > MaxBytes)
        {
            throw new ModelException($"{file.Name} is larger than the limit of {MaxBytes >> 10} kB for --config.");
        }

        string text = file.ReadText();
        int depth = 0;
        if (
            text.Any(c =>
                (
                    depth +=
                        c is '{' or '[' ? 1
                        : c is '}' or ']' ? -1
                        : 0
                ) > MaxDepth
            ) || text.Split('\n').Any(line => line.Split('#')[0].Count('.') > MaxDepth)
        )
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

            config.WithFallback(Settings.Common).TuningOf([]);
            return config;
        }
        catch (ModelException error)
        {
            throw new ModelException($"{file.Name}: {error.Message}");
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Akka's parser has no exception of its own.
            throw new ModelException(
                $"{file.Name} is not valid HOCON: "
                    + $"{(error is NullReferenceException ? "a setting in it has no value." : error.Message)}"
            );
        }
    }

    private static void Check(HoconValue given, HoconValue standard, string path)
    {
        if (!standard.IsObject())
        {
            if (Need(given.IsString() ? given.GetString() : "", standard.GetString()) is { } need)
            {
                throw new ModelException($"'{path}' takes {need}, such as {standard.GetString()}.");
            }

            return;
        }

        if (!given.IsObject())
        {
            throw new ModelException($"'{path}' is a section. Write its settings between braces.");
        }

        Dictionary<string, HoconValue> known = standard.GetObject().Items;
        foreach ((string key, HoconValue value) in given.GetObject().Items)
        {
            string inner = $"{path}.{key}".TrimStart('.');
            if (!known.TryGetValue(key, out HoconValue? own))
            {
                throw new ModelException($"There is no setting '{inner}'. {Names.Suggest(key, known.Keys)}");
            }

            if (inner is not ("akka" or "warpline.tune"))
            {
                Check(value, own, inner);
            }
        }
    }

    /// <summary>What a value lacks to be of its default's kind, or null.</summary>
    private static string? Need(string value, string standard) =>
        Time().IsMatch(standard)
            ? Time().IsMatch(value) && Number(value) > 0
                ? null
                : "a time above 0, in us, ms, s, m or h"
            : Size().IsMatch(standard)
                ? Size().IsMatch(value)
                    ? null
                    : "a size, in KiB, MiB or GiB"
                : uint.TryParse(standard, CultureInfo.InvariantCulture, out _)
                    ? ushort.TryParse(value, CultureInfo.InvariantCulture, out _)
                        ? null
                        : "a whole number"
                    : double.TryParse(standard, CultureInfo.InvariantCulture, out _)
                    && !double.TryParse(value, CultureInfo.InvariantCulture, out _)
                        ? "a number"
                        : null;

    private static double Number(string time) =>
        double.Parse(Time().Match(time).Groups[1].Value, CultureInfo.InvariantCulture);

    [GeneratedRegex(@"^([0-9]{1,6}(\.[0-9]+)?) ?(us|ms|s|m|h)$")]
    private static partial Regex Time();

    [GeneratedRegex("^[0-9]{1,6} ?([KMG]iB|[kMG]B)$")]
    private static partial Regex Size();
}
