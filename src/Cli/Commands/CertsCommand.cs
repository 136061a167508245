using System.CommandLine;
using System.Net;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using static Warpline.Cli.Commands.CommonOptions;

namespace Warpline.Cli.Commands;

internal static class CertsCommand
{
    private static readonly Option<string> Folder = Text(
        "--out",
        "DIR",
        "Where the files go. An authority that is there already signs again. Default: certs."
    );
    private static readonly Option<string[]> Host = Pairs(
        "--host",
        "NAME",
        "A name or address by which clients reach a node, beside loopback and this machine's name. Repeatable."
    );
    private static readonly Option<string> Days = Text(
        "--days",
        "N",
        "How long the nodes' certificate lasts. Default: 730."
    );

    public static Command Create()
    {
        Command command = new Command("certs", "Make a cluster's TLS certificates.").With(Folder, Host, Days);
        command.SetAction(Issue);
        return command;
    }

    private static void Issue(ParseResult parsed)
    {
        string folder = parsed.GetValue(Folder) ?? "certs";
        OutFolder.Prepare(folder);
        IEnumerable<string> given = (parsed.GetValue(Host) ?? []).SelectMany(host =>
            host.Split(',', StringSplitOptions.TrimEntries)
        );
        string[] hosts =
        [
            .. ((string[])["localhost", "127.0.0.1", "::1", Dns.GetHostName()])
                .Where(own => Uri.CheckHostName(own) != UriHostNameType.Unknown)
                .Union(given),
        ];
        DateTime expires = Authority.Issue(folder, hosts, parsed.ReadCount(Days, 3650) ?? 730).ToUniversalTime();
        if (Terminal.IsJson)
        {
            Terminal.Json(
                new JsonObject
                {
                    ["folder"] = folder,
                    ["hosts"] = new JsonArray([.. hosts.Select(host => JsonValue.Create(host))]),
                    ["expires"] = expires,
                }
            );
            return;
        }

        Terminal.Line($"The certificates in {folder} are for {string.Join(", ", hosts)}, until {expires:yyyy-MM-dd}.");
        Terminal.Table(
            ["File", "Who needs it"],
            [
                ["ca.pem", "Nodes and clients"],
                ["node.pem, node.key", "Nodes only"],
                ["ca.key", "Only this command, to renew"],
            ]
        );
    }
}
