using System.Globalization;
using Warpline.Components;
using Warpline.Events;
using Warpline.Plans;

namespace Warpline.Checking;

/// <summary>A fault that a check found, with as much of its place as is known.</summary>
/// <param name="Message">What went wrong and where, in a sentence or two.</param>
internal sealed record Finding(string Message)
{
    /// <summary>The event's number in the run in order, from 1; 0 for the start.</summary>
    public int? Event { get; init; }

    public string? Component { get; init; }

    public double? Time { get; init; }

    public string? Port { get; init; }

    /// <summary>The field or statistic that differs, or <c>payload</c> or <c>rows</c>.</summary>
    public string? Field { get; init; }

    public string? Expected { get; init; }

    public string? Actual { get; init; }

    public string Stack { get; init; } = "";

    public static Finding Of(Failure failure) =>
        new(failure.ToString())
        {
            Component = failure.Component,
            Time = failure.Time,
            Port = failure.Port,
            Stack = failure.Stack,
        };

    /// <summary>
    /// A finding about an event. <paramref name="what"/> goes on from "At event 3 (server.Arrive, time 2), ".
    /// </summary>
    public static Finding At(ModelPlan plan, int number, in Event e, FormattableString what)
    {
        Failure place = Faults.At(plan, e, "");
        return new Finding(
            string.Create(
                CultureInfo.InvariantCulture,
                $"At event {number} ({place.Component}.{place.Port}, time {place.Time}), "
                    + $"{FormattableString.Invariant(what)}"
            )
        )
        {
            Event = number,
            Component = place.Component,
            Time = place.Time,
            Port = place.Port,
        };
    }
}

/// <summary>Ends a stage of a check, from however deep in it.</summary>
internal sealed class FindingException(Finding finding) : Exception(finding.Message)
{
    public Finding Finding => finding;
}
