using System.CommandLine;
using Warpline.Cli.Http;

namespace Warpline.Cli.Options;

/// <summary>The options that ask a command to serve a dashboard of its own run.</summary>
internal static class DashboardOptions
{
    private static readonly Option<bool> Dashboard = new("--dashboard")
    {
        Description = "Show the run on a page, served on loopback while it lasts.",
    };

    private static readonly Option<string> Port = OptionFactory.Text(
        "--dashboard-port",
        "N",
        "The dashboard's port. Default: any free one."
    );

    public static IEnumerable<Option> All => [Dashboard, Port];

    public static bool WantsDashboard(this ParseResult parsed) =>
        parsed.GetValue(Dashboard) || parsed.GetValue(Port) is not null;

    /// <summary>Where the dashboard is to listen, or null if none is wanted.</summary>
    public static HostPort? ReadDashboard(this ParseResult parsed)
    {
        if (!parsed.WantsDashboard())
        {
            return null;
        }

        var endpoint = new HostPort(Port.Name, "127.0.0.1", parsed.ReadCount(Port, ushort.MaxValue) ?? 0);
        endpoint.CheckFree();
        return endpoint;
    }
}
