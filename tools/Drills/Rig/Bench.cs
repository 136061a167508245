using System.Security.Cryptography;
using System.Text.Json.Nodes;

namespace Warpline.Drills.Rig;

/// <summary>
/// A scratch folder in which the warpline tool runs as a user would run it, with a token and settings of its own.
/// </summary>
internal sealed class Bench : IDisposable
{
    private readonly List<Child> children = [];
    private readonly Stack<Action> cleanups = [];

    public Bench()
    {
        Variables = new()
        {
            ["WARPLINE_TOKEN"] = Token,
            ["WARPLINE_STORE"] = null,
            ["WARPLINE_CERTS"] = null,
            ["XDG_CONFIG_HOME"] = PathOf("config"),
            ["TMPDIR"] = PathOf("tmp"),
        };
        Directory.CreateDirectory(PathOf("tmp"));
    }

    /// <summary>
    /// The tool as its own project built it, in this build's configuration. It has none of this project's code beside
    /// it.
    /// </summary>
    /// <summary>This checkout's build, unless <c>WARPLINE_TOOL</c> names another, such as an installed one.</summary>
    public static string Tool { get; } = Environment.GetEnvironmentVariable("WARPLINE_TOOL") ?? FindTool();

    public string Folder { get; } = Directory.CreateTempSubdirectory("warpline-drill-").FullName;

    public string Token { get; } = RandomNumberGenerator.GetHexString(32);

    /// <summary>The environment of what is started from now on; null unsets.</summary>
    public Dictionary<string, string?> Variables { get; }

    /// <summary>What every process has written to standard error.</summary>
    public string Logs
    {
        get
        {
            lock (children)
            {
                return string.Concat(
                    children
                        .Where(child => child.Errors.Length > 0)
                        .Select(child => $"--- {child.CommandLine}\n{child.Errors}")
                );
            }
        }
    }

    public string PathOf(string name) => Path.Combine(Folder, name);

    /// <summary>Has a server stopped with the bench, also if the drill is interrupted.</summary>
    public Postgres Own(Postgres server)
    {
        cleanups.Push(() => server.DisposeAsync().AsTask().Wait());
        return server;
    }

    /// <inheritdoc cref="Own(Postgres)"/>
    public Network Own(Network network)
    {
        cleanups.Push(network.Dispose);
        return network;
    }

    public Child Start(params IEnumerable<string> arguments) => Launch([Tool, .. arguments]);

    /// <summary>Starts any command here.</summary>
    public Child Launch(params IReadOnlyList<string> command)
    {
        var child = new Child(command, Folder, Variables);
        lock (children)
        {
            children.Add(child);
        }

        return child;
    }

    public Task<Child> RunAsync(int exitCode, params IEnumerable<string> arguments) =>
        Start(arguments).ExitAsync(exitCode);

    /// <summary>The document of a command that must succeed.</summary>
    public async Task<JsonNode> JsonAsync(params IEnumerable<string> arguments) =>
        (await RunAsync(0, [.. arguments, "--json"])).Json;

    public void Dispose()
    {
        children.ForEach(child => child.Dispose());
        while (cleanups.TryPop(out Action? cleanup))
        {
            cleanup();
        }

        Directory.Delete(Folder, recursive: true);
    }

    private static string FindTool()
    {
        var framework = new DirectoryInfo(AppContext.BaseDirectory);
        DirectoryInfo root = framework;
        while (!File.Exists(Path.Combine(root.FullName, "Actors.sln")))
        {
            root = root.Parent!;
        }

        return Path.Combine(
            root.FullName,
            "src",
            "Cli",
            "bin",
            framework.Parent!.Name,
            framework.Name,
            OperatingSystem.IsWindows() ? "warpline.exe" : "warpline"
        );
    }
}
