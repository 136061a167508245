using System.Runtime.CompilerServices;

// Events are 64-byte locals that are always written whole; zeroing them first shows in the event rate.
[module: SkipLocalsInit]
