using System.Runtime.CompilerServices;

namespace Warpline;

/// <summary>
/// The removals from a map or a set while it is being enumerated. A removal moves the last item into the gap, which may
/// lie behind the enumerator. With this list, the enumerator still visits every item that stays, once, as a
/// dictionary's does.
/// </summary>
/// <remarks>
/// Several LPs may enumerate a constant map at once, and so miscount its enumerators. That does no harm, as nothing is
/// removed from it.
/// </remarks>
[Immutable]
internal sealed class Removals
{
    private readonly List<(int Gap, int Last)> removals = [];
    private int enumerators;

    /// <summary>Notes that the item at one position was removed, and that the last took its place.</summary>
    public void Add(int gap, int last)
    {
        if (enumerators > 0)
        {
            removals.Add((gap, last));
        }
    }

    /// <summary>One enumerator's progress. With no list of removals, it only counts.</summary>
    internal struct Cursor
    {
        private readonly Removals? source;
        private int seen;
        private int next;

        /// <summary>
        /// The positions before <see cref="next"/> that an item which has not been visited has moved to.
        /// </summary>
        private List<int>? missed;

        public Cursor(Removals? source)
        {
            this.source = source;
            if (source is null)
            {
                return;
            }

            source.enumerators++;
            seen = source.removals.Count;
        }

        /// <summary>The position of the next item to visit. It is past the end when there is none.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int Next() => source is null || source.removals.Count == 0 ? next++ : NextAfterRemovals(source.removals);

        public void Reset()
        {
            seen = source?.removals.Count ?? 0;
            next = 0;
            missed = null;
        }

        public readonly void End()
        {
            if (source is not null && source.enumerators > 0 && --source.enumerators == 0)
            {
                source.removals.Clear();
            }
        }

        private int NextAfterRemovals(List<(int Gap, int Last)> removals)
        {
            for (; seen < removals.Count; seen++)
            {
                (int gap, int last) = removals[seen];
                missed?.Remove(gap);
                bool lastIsUnvisited = last >= next || missed?.Remove(last) == true;
                next = Math.Min(next, last);
                if (gap < next && lastIsUnvisited)
                {
                    missed ??= [];
                    missed.Add(gap);
                }
            }

            if (missed is not [.., int position])
            {
                return next++;
            }

            missed.RemoveAt(missed.Count - 1);
            return position;
        }
    }
}
