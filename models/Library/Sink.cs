namespace Warpline.Library;

/// <summary>
/// Ends the items that reach <c>In</c>, and tallies as <c>sojourn</c> how long each was in the model.
/// </summary>
/// <typeparam name="T">What it takes.</typeparam>
/// <param name="created">
/// When an item entered the model. With none, the tally is of the times at which items end.
/// </param>
public partial class Sink<T>([Constant] Func<T, double>? created = null) : Component
{
    [Statistic]
    private partial Tally Sojourn { get; }

    [Inport]
    private void In(T item) => Sojourn.Record(Now - (created?.Invoke(item) ?? 0));
}

/// <summary>Ends jobs.</summary>
public sealed class Sink() : Sink<Job>(job => job.Created);
