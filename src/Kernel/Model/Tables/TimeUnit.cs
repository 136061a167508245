namespace Warpline.Tables;

/// <summary>What one unit of simulated time stands for, in a trace of dates or clock times.</summary>
internal enum TimeUnit : long
{
    Milliseconds = TimeSpan.TicksPerMillisecond,
    Seconds = TimeSpan.TicksPerSecond,
    Minutes = TimeSpan.TicksPerMinute,
    Hours = TimeSpan.TicksPerHour,
    Days = TimeSpan.TicksPerDay,
}

internal static class TimeUnits
{
    public static string Word(this TimeUnit unit) => Names.Kebab(unit.ToString());
}
