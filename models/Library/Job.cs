namespace Warpline.Library;

/// <summary>A unit of work, for a model that needs no payload type of its own.</summary>
/// <param name="Created">When it entered the model.</param>
/// <param name="Priority">Lower is served first, where a component is given <c>job => job.Priority</c>.</param>
/// <param name="Size">How many units it stands for, such as its demand on a pool.</param>
public readonly record struct Job(double Created, int Priority = 0, int Size = 1);
