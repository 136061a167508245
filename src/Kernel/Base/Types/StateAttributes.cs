namespace Warpline;

/// <summary>
/// Promises that a field or constructor parameter, and all it refers to, stays as constructed. It is then neither
/// saved nor checkpointed, and components may share it: use it for tables and functions.
/// </summary>
[AttributeUsage(AttributeTargets.Field | AttributeTargets.Parameter)]
public sealed class ConstantAttribute : Attribute;

/// <summary>
/// Promises that instances of a type and its subtypes never change, where its fields do not show that.
/// </summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Struct)]
public sealed class ImmutableAttribute : Attribute;
