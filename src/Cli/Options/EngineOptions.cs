using System.CommandLine;
using System.Globalization;
using Warpline.Placement;
using Warpline.Protocols;
using Warpline.Runs;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Options;

/// <summary>The options that say how a run is carried out. None can change its result.</summary>
internal static class EngineOptions
{
    public static readonly Option<string> Protocol = Text(
        "--protocol",
        string.Join('|', ProtocolCatalog.AllNames),
        "How LPs keep in step. A new run has auto, which tries the others as it goes."
    );
    public static readonly Option<string[]> Tune = Repeatable(
        "--tune",
        "KEY=VALUE",
        $"Set one of: {string.Join(", ", Tuning.Keys)}. Repeatable."
    );
    public static readonly Option<string> Lps = Text(
        "--lps",
        "N|each",
        "Logical processes in all. A new run has up to one per core."
    );
    public static readonly Option<string> CheckpointEvery = Text(
        "--checkpoint-every",
        "30s|off",
        "Wall time between checkpoints. Default: 30s, or longer if they would cost over 3%."
    );
    public static readonly Option<string> Pace = Text(
        "--pace",
        "FACTOR|off",
        "Hold the run to this many units of simulated time in a second."
    );

    /// <summary>The first that matches is taken, so "ms" must come before "s".</summary>
    private static readonly (string Unit, double Seconds)[] Units =
    [
        ("ms", 0.001),
        ("min", 60),
        ("s", 1),
        ("m", 60),
        ("h", 3600),
        ("d", 86_400),
    ];

    public static IEnumerable<Option> All => [Protocol, Tune, Lps, CheckpointEvery, Pace];

    /// <summary>What these options change: of the defaults for a new run, and of a stored run for a resume.</summary>
    public static Amendment ReadAmendment(this ParseResult parsed)
    {
        bool each = string.Equals(parsed.GetValue(Lps), "each", StringComparison.OrdinalIgnoreCase);
        var amendment = new Amendment
        {
            Protocol = parsed.GetValue(Protocol) is { } name ? ProtocolCatalog.Parse(name) : null,
            Lps = each ? null : parsed.ReadCount(Lps),
            LpPerComponent = each,
            Tune = parsed
                .ReadPairs(Tune)
                .GroupBy(pair => pair.Key.ToLowerInvariant())
                .ToDictionary(same => same.Key, same => same.Last().Value),
            CheckpointSeconds = parsed.GetValue(CheckpointEvery) is { } every ? ParseInterval(every) : null,
            Pace = parsed.GetValue(Pace) is { } pace ? ParsePace(pace) : null,
        };

        // Parsed only to report a wrong setting before anything starts.
        Tuning.Parse(amendment.Tune);
        if (amendment.Lps is { } lps)
        {
            Partition.Check(lps);
        }

        return amendment;
    }

    private static double ParsePace(string text)
    {
        if (text.Trim().Equals("off", StringComparison.OrdinalIgnoreCase))
        {
            return double.PositiveInfinity;
        }

        if (double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double factor) && factor > 0)
        {
            return factor;
        }

        throw new ModelException(
            $"--pace takes simulated time per second, a number above 0 such as 1 or 60, or 'off'; not '{text}'."
        );
    }

    /// <summary>Returns seconds.</summary>
    private static double ParseInterval(string text)
    {
        string word = text.Trim().ToLowerInvariant();
        if (word == "off")
        {
            return double.PositiveInfinity;
        }

        (string? unit, double scale) = Array.Find(Units, known => word.EndsWith(known.Unit, StringComparison.Ordinal));
        if (
            unit is not null
            && double.TryParse(word[..^unit.Length], CultureInfo.InvariantCulture, out double number)
            && number > 0
        )
        {
            return number * scale;
        }

        throw new ModelException(
            $"--checkpoint-every takes a time with its unit, such as 30s, 5m or 1h, or 'off'; not '{text}'."
        );
    }
}
