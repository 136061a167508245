using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Types;

namespace Warpline;

/// <inheritdoc/>
/// <param name="offset">Where the field is in which the source generator keeps the timer.</param>
/// <param name="isIndexed">Whether that field is a map of timers.</param>
internal sealed class TimerField<T>(int offset, bool isIndexed) : TimerValues
{
    public override object? Read(Component component, in Event firing)
    {
        Debug.Assert(firing.IsTimer && firing.Target == component.Id, "The field is this component's.");
        TimerState<T> state = isIndexed
            ? ((Map<int, TimerState<T>>)Shape.ReferenceAt(component, offset)!).GetValueOrDefault(firing.Index)
            : Unsafe.As<byte, TimerState<T>>(ref Unsafe.Add(ref Shape.Data(component), offset));
        return state.Rank == firing.Rank && state.Due == firing.Time ? state.Value : null;
    }
}
