using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Components;

namespace Warpline.Plans;

/// <summary>
/// The routes of some consecutive members of a group, or of those among them that a process hosts. They are pinned, so
/// components keep their addresses.
/// </summary>
internal sealed class RouteBlock
{
    /// <summary>The start of a member whose routes are not here.</summary>
    private const int Absent = -1;

    private readonly Route[] routes;

    /// <summary>Where each member's routes begin. Null if all members have the same.</summary>
    private readonly int[]? starts;

    private RouteBlock(GroupPlan group, int first, int count, Route[] routes, int[]? starts)
    {
        Group = group;
        First = first;
        Count = count;
        this.routes = routes;
        this.starts = starts;
    }

    public GroupPlan Group { get; }

    /// <summary>The id of the first member.</summary>
    public int First { get; }

    public int Count { get; }

    public long Bytes => ((long)routes.Length * Unsafe.SizeOf<Route>()) + ((long)(starts?.Length ?? 0) * sizeof(int));

    public bool Has(int id) => StartOf(id) != Absent;

    /// <summary>A member's routes, one for each outport.</summary>
    public ReadOnlySpan<Route> Of(int id) =>
        routes.AsSpan(StartOf(id), Group.ClassOf(id - Group.First).Declared.Outports.Count);

    public unsafe nint AddressOf(int id) =>
        (nint)((Route*)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(routes)) + StartOf(id));

    private int StartOf(int id) => starts is null ? 0 : starts[id - First];

    /// <summary>
    /// Asks the model for its wires, checks them, and turns them into routes. One thread uses it for many blocks.
    /// </summary>
    internal sealed class Builder
    {
        private static readonly int TargetsPerRoute = Unsafe.SizeOf<Route>() / sizeof(int);

        private readonly List<Route> routes = [];
        private readonly List<int> starts = [];
        private readonly List<Wire> wires = [];

        // The members that were wired last, and where the routes of the last that was not left out begin.
        private GroupPlan group = null!;
        private int firstIndex;
        private int? previous;

        /// <summary>The size of the routes that were made last.</summary>
        public long Bytes => (long)routes.Count * Unsafe.SizeOf<Route>();

        /// <summary>Makes the routes of some members of a group, in its own buffer.</summary>
        /// <param name="of">The group.</param>
        /// <param name="first">The index of the first member.</param>
        /// <param name="count">How many members there are.</param>
        /// <param name="isWanted">Which of them to wire, by id. By default all.</param>
        /// <exception cref="ModelException">The wiring is wrong.</exception>
        public Builder Wire(GroupPlan of, int first, int count, Func<int, bool>? isWanted = null)
        {
            group = of;
            firstIndex = first;
            previous = null;
            routes.Clear();
            starts.Clear();
            for (int index = first; index < first + count; index++)
            {
                if (isWanted?.Invoke(group.First + index) == false)
                {
                    starts.Add(Absent);
                    continue;
                }

                previous = Add(new Member(group, index));
                starts.Add(previous.Value);
            }

            return this;
        }

        /// <summary>Shows the links that were made last to a visitor.</summary>
        public void Visit(LinkVisitor visit)
        {
            for (int member = 0; member < starts.Count; member++)
            {
                int index = firstIndex + member;
                int outports = group.ClassOf(index).Declared.Outports.Count;
                Routes.Visit(
                    group.First + index,
                    CollectionsMarshal.AsSpan(routes).Slice(starts[member], outports),
                    visit
                );
            }
        }

        /// <summary>A lasting copy of the routes that were made last.</summary>
        public RouteBlock ToBlock()
        {
            Route[] pinned = GC.AllocateUninitializedArray<Route>(routes.Count, pinned: true);
            routes.CopyTo(pinned);
            bool areAlike = !CollectionsMarshal.AsSpan(starts).ContainsAnyExcept(0);
            return new RouteBlock(group, group.First + firstIndex, starts.Count, pinned, areAlike ? null : [.. starts]);
        }

        private static Route Single(in Wire wire) =>
            new(
                RouteKind.Single,
                (byte)wire.To.Port.Number,
                Math.Max(0, wire.To.Element),
                wire.To.Member.Id,
                1,
                wire.Lookahead
            );

        /// <summary>Whether each element has one link, and the links differ only in their receivers.</summary>
        private static bool IsList(ReadOnlySpan<Wire> all)
        {
            for (int element = 0; element < all.Length; element++)
            {
                ref readonly Wire wire = ref all[element];
                bool isAlike =
                    wire.To.Port.Number == all[0].To.Port.Number
                    && wire.To.Element == all[0].To.Element
                    && wire.Lookahead == all[0].Lookahead;
                if (wire.Element != element || !isAlike)
                {
                    return false;
                }
            }

            return !all.IsEmpty;
        }

        /// <summary>Adds one route for each outport of a component, and returns where they start.</summary>
        private int Add(Member member)
        {
            List<PortInfo> outports = member.Class.Declared.Outports;
            int first = Reserve(outports.Count);
            foreach (PortInfo port in outports)
            {
                member.Group.GetWires(member.Index, port, wires);
                Put(first + port.Number, port, CollectionsMarshal.AsSpan(wires));
            }

            // Members that address a group by index have the same routes. Sharing them saves a cache miss on each send.
            Span<Route> table = CollectionsMarshal.AsSpan(routes);
            if (
                previous is { } before
                && MemoryMarshal.AsBytes(table[first..]).SequenceEqual(MemoryMarshal.AsBytes(table[before..first]))
            )
            {
                CollectionsMarshal.SetCount(routes, first);
                return before;
            }

            return first;
        }

        private void Put(int at, PortInfo port, ReadOnlySpan<Wire> all)
        {
            if (all is [{ Element: Plans.Wire.Indexed } toGroup])
            {
                routes[at] = Single(toGroup) with { Kind = RouteKind.Indexed, Count = toGroup.To.Member.Group.Count };
                return;
            }

            if (!port.IsArray)
            {
                PutFan(at, all);
            }
            else if (IsList(all) && !port.IsCall)
            {
                PutList(at, all);
            }
            else
            {
                PutArray(at, all);
            }
        }

        private void PutFan(int at, ReadOnlySpan<Wire> targets)
        {
            if (targets.Length == 1)
            {
                routes[at] = Single(targets[0]);
                return;
            }

            routes[at] = new Route(RouteKind.Fan, 0, 0, targets.IsEmpty ? 0 : routes.Count - at, targets.Length, 0);
            foreach (ref readonly Wire wire in targets)
            {
                routes.Add(Single(wire));
            }
        }

        private void PutList(int at, ReadOnlySpan<Wire> all)
        {
            int first = Reserve((all.Length + TargetsPerRoute - 1) / TargetsPerRoute);
            routes[at] = Single(all[0]) with { Kind = RouteKind.Listed, Target = first - at, Count = all.Length };
            Span<int> targets = MemoryMarshal.Cast<Route, int>(CollectionsMarshal.AsSpan(routes)[first..]);
            for (int element = 0; element < all.Length; element++)
            {
                targets[element] = all[element].To.Member.Id;
            }
        }

        /// <summary>The route of an outport array, whose wires are in order of element.</summary>
        private void PutArray(int at, ReadOnlySpan<Wire> all)
        {
            int count = all.IsEmpty ? 0 : all[^1].Element + 1;
            int first = Reserve(count);
            routes[at] = new Route(RouteKind.Array, 0, 0, count == 0 ? 0 : first - at, count, 0);
            int end = 0;
            for (int element = 0; element < count; element++)
            {
                int start = end;
                while (end < all.Length && all[end].Element == element)
                {
                    end++;
                }

                PutFan(first + element, all[start..end]);
            }
        }

        private int Reserve(int count)
        {
            int first = routes.Count;
            CollectionsMarshal.SetCount(routes, first + count);
            CollectionsMarshal.AsSpan(routes)[first..].Clear();
            return first;
        }
    }
}
