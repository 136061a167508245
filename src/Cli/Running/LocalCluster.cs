using System.Diagnostics;
using Warpline.Cli.Options;
using Warpline.Cli.Platform;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>
/// The node processes of <c>--nodes</c>. They form a cluster of their own on loopback, and exit when their standard
/// input closes, so none outlives this process however it ends.
/// </summary>
internal sealed class LocalCluster(Store store) : IAsyncDisposable
{
    private const int NameLength = 12;
    private const int PollMilliseconds = 20;
    private const int NodeCallCountThreshold = 2000;

    /// <summary>How long the nodes may take to exit before they are killed.</summary>
    private static readonly TimeSpan ExitTimeout = TimeSpan.FromSeconds(3);

    private readonly string name = RunRecord.NewId()[..NameLength];

    /// <summary>Only these nodes know it, so no other process can join them or give them an order.</summary>
    private readonly string token = Security.Token.New();

    private readonly List<Process> nodes = [];
    private string lastError = "";

    public RunCatalog Runs => new(store, name);

    /// <summary>Starts the nodes, and returns when each sees all of them up, or the user has stopped waiting.</summary>
    /// <param name="count">How many.</param>
    /// <param name="options">More options for each.</param>
    /// <param name="interrupted">Whether the user has stopped waiting.</param>
    public async Task StartAsync(int count, string[] options, Func<bool> interrupted)
    {
        await store.DatabaseAsync();
        for (int i = 1; i <= count; i++)
        {
            Start($"node{i}", Math.Max(1, Environment.ProcessorCount / count), options);
        }

        Task[] up = [.. nodes.Select(node => SeesAllAsync(node, count))];
        while (!up.All(task => task.IsCompletedSuccessfully) && !interrupted())
        {
            // Awaiting a failed task throws its error.
            if (Array.Find(up, task => task.IsFaulted) is { } failed)
            {
                await failed;
            }

            await Task.Delay(PollMilliseconds);
        }
    }

    /// <summary>Throws if no node is left to carry on.</summary>
    public void Check()
    {
        if (nodes.All(node => node.HasExited))
        {
            throw new ClusterException($"Every node has stopped. {lastError}".TrimEnd());
        }
    }

    public async ValueTask DisposeAsync()
    {
        foreach (Process node in nodes)
        {
            node.StandardInput.Close();
        }

        using var timeout = new CancellationTokenSource(ExitTimeout);
        foreach (Process node in nodes)
        {
            await node.WaitForExitAsync(timeout.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            node.Kill();
            node.Dispose();
        }

        if (nodes.Count > 0)
        {
            ClusterTable table = await store.ClusterAsync(name);
            await table.ForgetAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>
    /// A node prints how many members are up whenever that changes, until it is sent a line. Its further output is
    /// discarded, so that it never blocks on a full pipe.
    /// </summary>
    private async Task SeesAllAsync(Process node, int count)
    {
        while (await node.StandardOutput.ReadLineAsync() is { } line)
        {
            if (line != $"{count}")
            {
                continue;
            }

            await node.StandardInput.WriteLineAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            _ = node.StandardOutput.BaseStream.CopyToAsync(Stream.Null);
            return;
        }

        await node.WaitForExitAsync();
        throw new ClusterException(
            $"A node stopped as it started, with exit code {node.ExitCode}. {lastError}".TrimEnd()
        );
    }

    private void Start(string node, int lps, string[] options)
    {
        string[] arguments = ["node", "--private", name, "--name", node, "--lps", $"{lps}", .. options];
        ProcessStartInfo start = ThisProgram.With(arguments);

        // The store's address may hold a password, and any user can read a process's arguments.
        start.Environment[CommonOptions.StoreVariable] = store.Address.Original;
        start.Environment[Security.Token.Variable] = token;

        // With the tool's own threshold, a node would spend its first seconds optimising code that only starts it.
        start.Environment.TryAdd("DOTNET_TC_CallCountThreshold", $"{NodeCallCountThreshold:X}");
        Process process = Process.Start(start)!;
        nodes.Add(process);
        process.ErrorDataReceived += (_, line) => OnErrorLine(line.Data);
        process.BeginErrorReadLine();
    }

    /// <summary>Keeps the last line that is not part of a stack trace, to say why the nodes stopped.</summary>
    private void OnErrorLine(string? line)
    {
        if (line is [not (' ' or '-'), ..])
        {
            lastError = line;
        }
    }
}
