namespace Warpline.Clustering;

/// <summary>The keys of a cluster's members, and of the node that sees them.</summary>
internal sealed record MemberKeys(string Self, IReadOnlySet<string> All);
