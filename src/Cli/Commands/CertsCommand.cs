using System.CommandLine;
using System.Net;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Commands;

internal static class CertsCommand
{
    private const int DefaultDays = 730;
    private const int MaxDays = 3650;

    private static readonly Option<string> Folder = Text(
        "--out",
        "DIR",
        "Where the files go. An authority that is there already signs again. Default: certs."
    );
    private static readonly Option<string[]> Host = Repeatable(
        "--host",
        "NAME",
        "A name or address by which clients reach a node, beside loopback and this machine's name. Repeatable."
    );
    private static readonly Option<string> Days = Text(
        "--days",
        "N",
        $"How long the nodes' certificate lasts. Default: {DefaultDays}."
    );

    private static readonly Option<string> NodeFolder = Text(
        "--node-out",
        "DIR",
        "Also copies the files that nodes need, and no others, to this folder."
    );
    private static readonly Option<string> ClientFolder = Text(
        "--client-out",
        "DIR",
        "Also copies the file that clients need to this folder."
    );

    public static Command Create()
    {
        Command command = new Command("certs", "Make a cluster's TLS certificates.").With(
            Folder,
            Host,
            Days,
            NodeFolder,
            ClientFolder
        );
        command.SetAction(Issue);
        return command;
    }

    private static void PrepareApart(params string?[] folders)
    {
        string[] given = [.. folders.OfType<string>()];
        Array.ForEach(given, folder => OutFolder.Prepare(folder));
        if (
            given.DistinctBy(folder => Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder))).Count()
            < given.Length
        )
        {
            throw new ModelException(
                "--out, --node-out and --client-out must be different folders, so that each holds only its own keys."
            );
        }
    }

    private static void Issue(ParseResult parsed)
    {
        string folder = parsed.GetValue(Folder) ?? "certs";
        string? forNodes = parsed.GetValue(NodeFolder);
        string? forClients = parsed.GetValue(ClientFolder);
        PrepareApart(folder, forNodes, forClients);
        IEnumerable<string> given = (parsed.GetValue(Host) ?? []).SelectMany(host =>
            host.Split(',', StringSplitOptions.TrimEntries)
        );
        string[] own = ["localhost", "127.0.0.1", "::1", Dns.GetHostName()];
        string[] hosts = [.. own.Where(host => Uri.CheckHostName(host) != UriHostNameType.Unknown).Union(given)];
        int days = parsed.ReadCount(Days, MaxDays) ?? DefaultDays;
        DateTime expires = Authority.Issue(folder, hosts, days).ToUniversalTime();
        if (forNodes is not null)
        {
            Authority.CopyForNodes(folder, forNodes);
        }

        if (forClients is not null)
        {
            Authority.CopyForClients(folder, forClients);
        }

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
