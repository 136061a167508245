using System.Collections;
using System.ComponentModel;
using System.Globalization;
using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Serialization;
using Warpline.Statistics;

namespace Warpline;

/// <summary>How much a line of the log matters. A run keeps the lines of one level and above.</summary>
public enum SimLogLevel
{
    /// <summary>Detail for finding a fault.</summary>
    Debug,

    /// <summary>What happens in the normal course of things.</summary>
    Info,

    /// <summary>What should seldom happen.</summary>
    Warning,
}

/// <summary>
/// The log for handlers and processes. A line has the simulated time and the component, and appears once, in event
/// order, when its event commits. If the run does not want a line, its text is never made.
/// </summary>
public static class SimLog
{
    /// <summary>The context of the LP that this thread is running, if its run keeps a log.</summary>
    [ThreadStatic]
    private static HandlerContext? running;

    internal static HandlerContext? Running
    {
        get => running;
        set => running = value;
    }

    /// <summary>Whether a line of this level, from the running component, would be kept.</summary>
    public static bool IsOn(SimLogLevel level) =>
        running is { Mode: not HandlerMode.Muted } context && context.Model.Log!.Wants(level, context.Current.Target);

    /// <summary>Writes a line at <see cref="SimLogLevel.Debug"/>.</summary>
    public static void Debug(string text) => Write(SimLogLevel.Debug, text);

    /// <inheritdoc cref="Debug(string)"/>
    public static void Debug(ref Text<AtDebug> text) => Write(SimLogLevel.Debug, text.Take());

    /// <summary>Writes a line at <see cref="SimLogLevel.Info"/>.</summary>
    public static void Info(string text) => Write(SimLogLevel.Info, text);

    /// <inheritdoc cref="Info(string)"/>
    public static void Info(ref Text<AtInfo> text) => Write(SimLogLevel.Info, text.Take());

    /// <summary>Writes a line at <see cref="SimLogLevel.Warning"/>.</summary>
    public static void Warning(string text) => Write(SimLogLevel.Warning, text);

    /// <inheritdoc cref="Warning(string)"/>
    public static void Warning(ref Text<AtWarning> text) => Write(SimLogLevel.Warning, text.Take());

    private static void Write(SimLogLevel level, string text)
    {
        if (!IsOn(level))
        {
            return;
        }

        HandlerContext context = running!;
        RowLog rows = context.Rows.LogOf(context.Model.Log!.File);
        ByteWriter line = rows.Begin();
        line.WriteDigits(context.Current.Time);
        line.WriteRawText($"\t{context.Model.NameOf(context.Current.Target)}\t{Names.Kebab(level.ToString())}\t");
        line.WriteRawText(Names.OneLine(text ?? ""));
        line.Write((byte)'\n');
        rows.End(context.Current, context.Position);
    }

    /// <summary>Stands for a level. For the compiler only.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public readonly struct AtDebug;

    /// <inheritdoc cref="AtDebug"/>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public readonly struct AtInfo;

    /// <inheritdoc cref="AtDebug"/>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public readonly struct AtWarning;

    /// <summary>
    /// An interpolated string that is made only if its line is wanted, and is the same in every culture. For the
    /// compiler only.
    /// </summary>
    /// <typeparam name="TLevel">Its level.</typeparam>
    [EditorBrowsable(EditorBrowsableState.Never)]
    [InterpolatedStringHandler]
    public ref struct Text<TLevel>
        where TLevel : struct
    {
        private readonly bool isWanted;
        private DefaultInterpolatedStringHandler text;

        /// <summary>Begins the text.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Text(int literalLength, int formattedCount, out bool isOn)
        {
            SimLogLevel level = default(TLevel) switch
            {
                AtDebug => SimLogLevel.Debug,
                AtInfo => SimLogLevel.Info,
                _ => SimLogLevel.Warning,
            };
            isOn = IsOn(level);
            isWanted = isOn;
            text = isOn ? new(literalLength, formattedCount, CultureInfo.InvariantCulture) : default;
        }

        /// <summary>Adds fixed text.</summary>
        public void AppendLiteral(string value) => text.AppendLiteral(value);

        /// <summary>Adds a value.</summary>
        public void AppendFormatted<T>(T value, int alignment = 0, string? format = null) =>
            text.AppendFormatted(value, alignment, format);

        internal string Take() => isWanted ? text.ToStringAndClear() : "";
    }
}

/// <summary>Which lines a run's log keeps, and the file that they go to.</summary>
/// <param name="File">
/// It has a line for each, with tabs between the time, the component, the level and the text.
/// </param>
/// <param name="Level">The least level.</param>
/// <param name="Components">The components, by id; null for all.</param>
internal sealed record LogFilter(OutputFile File, SimLogLevel Level, BitArray? Components)
{
    public const string FileName = "log.txt";

    public bool Wants(SimLogLevel level, int component) => level >= Level && Components?[component] != false;
}
