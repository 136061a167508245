using Warpline.Protocols.Bsp;
using Warpline.Protocols.Hybrid;
using Warpline.Protocols.LbEit;
using Warpline.Protocols.LbGvt;
using Warpline.Protocols.Mixed;
using Warpline.Protocols.NullMessages;
using Warpline.Protocols.Sequential;
using Warpline.Protocols.TimeWarp;
using Warpline.Protocols.Window;

namespace Warpline.Protocols;

/// <summary>The one place that lists every protocol.</summary>
internal static class ProtocolCatalog
{
    /// <summary>The protocols that LPs can run.</summary>
    public static IReadOnlyList<ProtocolDescriptor> All { get; } =
    [
        SequentialProtocol.Descriptor,
        TimeWarpProtocol.Descriptor,
        BspProtocol.Descriptor,
        LbGvtProtocol.Descriptor,
        LbEitProtocol.Descriptor,
        HybridProtocol.Descriptor,
        WindowProtocol.Descriptor,
        NullMessageProtocol.Descriptor,
        MixedProtocol.Descriptor,
    ];

    /// <summary>What a user may ask for.</summary>
    private static ProtocolDescriptor[] Choices { get; } =
    [
        new()
        {
            Protocol = Protocol.Auto,
            Name = "auto",
            IsAutomatic = true,
            Create = (_, _, _) => throw new InvalidOperationException("A protocol is chosen before LPs are made."),
            Synchronisation = Synchronisation.Optimistic,
        },
        .. All,
    ];

    public static IEnumerable<string> AllNames => Choices.Select(descriptor => descriptor.Name);

    public static ProtocolDescriptor Describe(this Protocol protocol) =>
        Choices.FirstOrDefault(descriptor => descriptor.Protocol == protocol)
        ?? throw new ModelException($"There is no protocol number {protocol}.");

    public static string NameOf(this Protocol protocol) => protocol.Describe().Name;

    /// <summary>Whether a protocol runs on one LP, whatever the run asks for.</summary>
    public static bool IsSequential(this Protocol protocol) =>
        protocol.Describe().Synchronisation == Synchronisation.Sequential;

    public static Protocol Parse(string name) =>
        Choices.FirstOrDefault(descriptor => descriptor.Name.Equals(name, StringComparison.OrdinalIgnoreCase))?.Protocol
        ?? throw new ModelException($"There is no protocol '{name}'. {Names.Suggest(name, AllNames)}");
}
