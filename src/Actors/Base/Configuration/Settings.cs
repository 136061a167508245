using System.Globalization;
using Akka.Configuration;

namespace Warpline;

/// <summary>The defaults in hocon/, which are built into this assembly.</summary>
internal static class Settings
{
    public const string LpDispatcher = "warpline.lp-dispatcher";

    public static Config Common => field ??= Load("warpline.conf");

    public static Config Embedded => Load("embedded.conf").WithFallback(Common);

    public static Config Cluster => Load("cluster.conf").WithFallback(Common);

    public static Config Store => Load("store.conf").WithFallback(Embedded);

    /// <summary>The configured tuning with a run's own on top.</summary>
    public static Tuning TuningOf(this Config config, IEnumerable<KeyValuePair<string, string>> overrides)
    {
        IEnumerable<KeyValuePair<string, string>> configured = config
            .GetConfig("warpline.tune")
            .AsEnumerable()
            .Select(entry => KeyValuePair.Create(entry.Key, entry.Value.GetString()));
        return Tuning.Parse(configured.Concat(overrides));
    }

    /// <summary>A duration that may be in microseconds, which Akka's reader would round away.</summary>
    public static TimeSpan Duration(this Config config, string path) =>
        config.GetString(path) is [.. var number, 'u', 's']
            ? TimeSpan.FromMicroseconds(double.Parse(number, CultureInfo.InvariantCulture))
            : config.GetTimeSpan(path);

    /// <summary>Text as a quoted HOCON string.</summary>
    public static string Quote(string text)
    {
        string escaped = text.Replace("\\", "\\\\", StringComparison.Ordinal)
            .Replace("\"", "\\\"", StringComparison.Ordinal);
        return $"\"{escaped}\"";
    }

    private static Config Load(string name)
    {
        using var reader = new StreamReader(typeof(Settings).Assembly.GetManifestResourceStream(name)!);
        return ConfigurationFactory.ParseString(reader.ReadToEnd());
    }
}
