namespace Warpline.Types;

/// <summary>
/// Marks the base class of components for the code that inspects types, which lies on a lower floor. The base class's
/// own fields are the engine's bookkeeping and no part of the state, and no state may refer to a component.
/// </summary>
internal interface IStateOwner;
