namespace Warpline.Format1;

/// <summary>Marks a field of one of the engine's own components that the checkpoints of format 1 do not have.</summary>
[AttributeUsage(AttributeTargets.Field)]
internal sealed class SinceFormat2Attribute : Attribute;
