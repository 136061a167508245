using System.Diagnostics;
using Warpline.Cli.Commands;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Node;

/// <summary>
/// The node processes of <c>--nodes</c>. They form a cluster of their own on loopback, and exit when their standard
/// input closes, so none outlives this process however it ends.
/// </summary>
internal sealed class LocalCluster(Store store) : IAsyncDisposable
{
    public const int MaxNodes = 64;

    private readonly string name = RunRecord.NewId()[..12];
    private readonly List<Process> nodes = [];
    private string lastWords = "";

    public RunCatalog Runs => new(store, name);

    /// <summary>Starts the nodes, and returns when each sees all of them up, or the user has stopped waiting.</summary>
    public async Task StartAsync(int count, string? config, Func<bool> interrupted)
    {
        await store.DatabaseAsync();
        for (int i = 1; i <= count; i++)
        {
            Start($"node{i}", Math.Max(1, Environment.ProcessorCount / count), config);
        }

        Task[] up = [.. nodes.Select(node => SeesAllAsync(node, count))];
        while (!up.All(task => task.IsCompletedSuccessfully) && !interrupted())
        {
            await (Array.Find(up, task => task.IsFaulted) ?? Task.Delay(20));
        }
    }

    /// <summary>Throws if no node is left to carry on.</summary>
    public void Check()
    {
        if (nodes.All(node => node.HasExited))
        {
            throw new ClusterException($"Every node has stopped. {lastWords}".TrimEnd());
        }
    }

    public async ValueTask DisposeAsync()
    {
        foreach (Process node in nodes)
        {
            node.StandardInput.Close();
        }

        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(3));
        foreach (Process node in nodes)
        {
            await node.WaitForExitAsync(patience.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            node.Kill();
            node.Dispose();
        }

        if (nodes.Count > 0)
        {
            await (await store.ClusterAsync(name)).ForgetAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>
    /// A node prints how many members are up whenever that changes. What follows is read only so that it never blocks.
    /// </summary>
    private async Task SeesAllAsync(Process node, int count)
    {
        while (await node.StandardOutput.ReadLineAsync() is { } line)
        {
            if (line != $"{count}")
            {
                continue;
            }

            _ = node.StandardOutput.BaseStream.CopyToAsync(Stream.Null);
            return;
        }

        await node.WaitForExitAsync();
        throw new ClusterException(
            $"A node stopped as it started, with exit code {node.ExitCode}. {lastWords}".TrimEnd()
        );
    }

    private void Start(string node, int lps, string? config)
    {
        // This program is either its own executable, or an assembly that dotnet runs.
        string program = Environment.ProcessPath!;
        string[] assembly =
            Path.GetFileNameWithoutExtension(program) == "dotnet" ? [typeof(LocalCluster).Assembly.Location] : [];
        string[] arguments =
        [
            .. assembly,
            "node",
            "--private",
            name,
            "--name",
            node,
            "--lps",
            $"{lps}",
            .. config is null ? [] : (string[])["--config", config],
        ];
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // Not an argument, since any user can read those and it may hold a password.
        start.Environment[CommonOptions.StoreVariable] = store.Address.Original;
        Process process = Process.Start(start)!;
        nodes.Add(process);
        process.ErrorDataReceived += (_, line) =>
            lastWords = line.Data is [not (' ' or '-'), ..] text ? text : lastWords;
        process.BeginErrorReadLine();
    }
}
