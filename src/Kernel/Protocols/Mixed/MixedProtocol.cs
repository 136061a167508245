using Warpline.Protocols.TimeWarp;

namespace Warpline.Protocols.Mixed;

/// <summary>
/// Mixed-mode synchronisation (Perumalla's tutorial, section 4.1): Time Warp, in which chosen groups are conservative.
/// Time Warp already runs the components that a model marks conservative, so this only adds to them: the groups that
/// the tuning names, or else those whose state is costly to copy.
/// </summary>
internal static class MixedProtocol
{
    public static ProtocolDescriptor Descriptor { get; } =
        TimeWarpProtocol.Descriptor with
        {
            Protocol = Protocol.Mixed,
            Name = "mixed",
            MakesConservative = (group, tuning) =>
                tuning.Conservative?.Contains(group.Family) ?? group.Classes.Any(one => one.Layout.Objects.Length > 0),
            WhySlow = "the links have too little lookahead",
        };
}
