namespace Warpline.Types;

/// <summary>
/// Marks the engine's objects that save themselves, with what they reach, when an event first changes them. A
/// component's copy passes them over, so an event pays only for the processes that it resumes.
/// </summary>
internal interface ISelfSaving;
