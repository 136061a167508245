using System.ComponentModel;
using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;

namespace Warpline.CompilerServices;

/// <summary>The event being handled. For generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly ref struct Delivery
{
    private readonly HandlerContext context;

    internal Delivery(HandlerContext context) => this.context = context;

    /// <summary>The number of the inport or timer.</summary>
    public int Handler => context.Current.Port;

    /// <summary>The element of an inport array or indexed timer.</summary>
    public int Index => context.Current.Index;

    /// <summary>Whether a timer fired, as opposed to a message arriving.</summary>
    public bool IsTimer => context.Current.IsTimer;

    /// <summary>The payload.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Read<T>() =>
        Payload.IsInline<T>() ? Unsafe.As<Payload, T>(ref context.Current.Payload) : (T)context.CurrentBox;
}
