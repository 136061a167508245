using System.Numerics;
using System.Runtime.CompilerServices;

namespace Warpline.Library;

/// <summary>
/// Checks a constructor's argument and returns it, so that a wrong one is named before the run starts.
/// </summary>
internal static class Arguments
{
    public static T AtLeast<T>(T least, T value, [CallerArgumentExpression(nameof(value))] string name = "")
        where T : INumber<T> =>
        value >= least
            ? value
            : throw new ModelException(FormattableString.Invariant($"'{name}' must be at least {least}, not {value}."));

    public static Distribution Duration(Distribution time, [CallerArgumentExpression(nameof(time))] string name = "") =>
        time.Minimum >= 0
            ? time
            : throw new ModelException($"'{name}' must never be below 0, unlike {time}. Give it a min of 0 or more.");
}
