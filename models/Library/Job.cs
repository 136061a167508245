namespace Warpline.Library;

/// <summary>A unit of work that flows through the library's components.</summary>
/// <param name="Created">When it entered the model.</param>
/// <param name="Priority">Lower is served first, where a component has priorities.</param>
/// <param name="Size">How many units it stands for: 1, unless it is a batch.</param>
public readonly record struct Job(double Created, int Priority = 0, int Size = 1);
