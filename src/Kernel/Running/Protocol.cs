namespace Warpline;

/// <summary>How LPs keep in step. Every model runs under every protocol, with the same result.</summary>
public enum Protocol
{
    /// <summary>One LP runs every event in order.</summary>
    Sequential,

    /// <summary>LPs run ahead and roll back.</summary>
    TimeWarp,

    /// <summary>Time Warp in supersteps, whose length sets itself.</summary>
    Bsp,

    /// <summary>LPs run ahead and mend stragglers by themselves. A message leaves once GVT has passed its impact time.</summary>
    LbGvt,

    /// <summary>As <see cref="LbGvt"/>, with each LP's earliest input time in place of GVT.</summary>
    LbEit,

    /// <summary>As <see cref="LbGvt"/>, but only components that other LPs send to save their state.</summary>
    Hybrid,

    /// <summary>All LPs run one lookahead's worth of events, and then meet. Nothing is rolled back.</summary>
    Window,

    /// <summary>An LP runs what is earlier than its neighbours' promises. Nothing is rolled back.</summary>
    NullMessage,

    /// <summary>Time Warp, in which chosen groups are conservative.</summary>
    Mixed,
}

/// <summary>The protocols' names on the command line and in results.</summary>
internal static class ProtocolNames
{
    public static IEnumerable<string> All => Enum.GetValues<Protocol>().Select(NameOf);

    public static string NameOf(this Protocol protocol) =>
        protocol == Protocol.TimeWarp ? "timewarp" : Names.Kebab(protocol.ToString());

    public static Protocol Parse(string name) =>
        Enum.GetValues<Protocol>()
            .Cast<Protocol?>()
            .FirstOrDefault(p => p!.Value.NameOf().Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new ModelException($"There is no protocol '{name}'. {Names.Suggest(name, All)}");
}
