using System.ComponentModel;
using System.Runtime.CompilerServices;

namespace Warpline.CompilerServices;

/// <summary>
/// A synchronous call of an inport. Its types were matched when the link was made. For generated code only.
/// </summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Invocation
{
    /// <summary>An outport that calls.</summary>
    public static Caller<T> Caller<T>(Component owner, int port) => new(Glue.Running(owner), port);

    /// <summary>An outport that calls and gets an answer.</summary>
    public static Caller<TArgument, TResult> Caller<TArgument, TResult>(Component owner, int port) =>
        new(Glue.Running(owner), port);

    /// <summary>The argument or the result, on the caller's stack.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref T At<T>(ref byte place) => ref Unsafe.As<byte, T>(ref place);
}
