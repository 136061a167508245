namespace Warpline;

/// <summary>How LPs keep in step. Every model runs under every protocol, with the same result.</summary>
public enum Protocol
{
    /// <summary>One LP runs every event in order.</summary>
    Sequential,

    /// <summary>LPs run ahead and roll back.</summary>
    TimeWarp,
}

/// <summary>The protocols' names on the command line and in results.</summary>
internal static class ProtocolNames
{
    public static IEnumerable<string> All => Enum.GetValues<Protocol>().Select(NameOf);

    public static string NameOf(this Protocol protocol) => protocol == Protocol.TimeWarp ? "timewarp" : Names.Kebab(protocol.ToString());

    public static Protocol Parse(string name) => Enum.GetValues<Protocol>().Cast<Protocol?>().FirstOrDefault(p => p!.Value.NameOf().Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new ModelException($"There is no protocol '{name}'. {Names.Suggest(name, All)}");
}
