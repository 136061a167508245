using System.Globalization;

namespace Warpline;

/// <summary>The text of one <c>--tune</c> setting, and the ways to read it.</summary>
internal readonly record struct TuningValue(string Key, string Text)
{
    public bool IsAuto => Is("auto");

    public string[] Names => Text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    public bool Is(string word) => Text.Equals(word, StringComparison.OrdinalIgnoreCase);

    public double Number(double min)
    {
        double value = As<double>();
        return value >= min ? value : throw Wrong($"at least {min}");
    }

    public int Whole(int min)
    {
        int value = As<int>();
        return value >= min ? value : throw Wrong($"at least {min}");
    }

    /// <summary>Reads on or off. Returns null for auto.</summary>
    public bool? Switch()
    {
        if (Is("on") || Is("true"))
        {
            return true;
        }

        if (Is("off") || Is("false"))
        {
            return false;
        }

        return IsAuto ? null : throw Wrong($"on, off or auto");
    }

    public T Word<T>()
        where T : struct, Enum
    {
        string[] words = Enum.GetNames<T>();
        if (Array.Find(words, Is) is { } word)
        {
            return Enum.Parse<T>(word);
        }

        string choices = string.Join(", ", words.Append("Auto").Distinct()).ToLowerInvariant();
        throw Wrong($"one of {choices}");
    }

    /// <summary>Reads "periodic" or "server:copy,link:periodic".</summary>
    public Dictionary<string, StateSaving> ByGroup()
    {
        Dictionary<string, StateSaving> ways = [];
        foreach (string item in Names.DefaultIfEmpty(""))
        {
            int colon = item.LastIndexOf(':');
            string group = colon < 0 ? Tuning.Everyone : item[..colon].Trim();
            var way = new TuningValue(Key, item[(colon + 1)..].Trim());
            ways[group] = way.Word<StateSaving>();
        }

        return ways;
    }

    /// <summary>Reads a number of bytes, such as 512MB or 4GiB. Each prefix is a power of 1024.</summary>
    public long Size(long min)
    {
        string text = Text.ToUpperInvariant().TrimEnd('B').TrimEnd('I');
        int power = text.Length == 0 ? 0 : "KMGT".IndexOf(text[^1]) + 1;
        string digits = power > 0 ? text[..^1] : text;
        bool isNumber = double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        double bytes = Math.ScaleB(value, 10 * power);
        return isNumber && bytes >= min
            ? (long)bytes
            : throw Wrong($"a size of at least {min >> 10}kB, such as 512MB or 4GB");
    }

    private T As<T>() => PlainValue.Parse<T>($"The setting '{Key}'", Text);

    private ModelException Wrong(FormattableString need) =>
        new($"The setting '{Key}' must be {FormattableString.Invariant(need)}, not '{Text}'.");
}
