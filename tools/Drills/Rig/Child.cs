using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;

namespace Warpline.Drills.Rig;

/// <summary>Signals, with their numbers on Linux.</summary>
internal enum UnixSignal
{
    Interrupt = 2,
    Kill = 9,
    Terminate = 15,
    Continue = 18,
    Stop = 19,
}

/// <summary>A process that a drill started, with all that it has printed. Disposing of it kills it.</summary>
internal sealed class Child : IDisposable
{
    private readonly Process process;
    private readonly StringBuilder output = new();
    private readonly StringBuilder errors = new();

    public Child(
        IReadOnlyList<string> command,
        string? folder = null,
        IReadOnlyDictionary<string, string?>? environment = null
    )
    {
        // A shell starts background jobs with Ctrl-C ignored, and their children would inherit that.
        string[] whole = [.. OperatingSystem.IsLinux() ? (string[])["env", "--default-signal=INT"] : [], .. command];
        var start = new ProcessStartInfo(whole[0], whole[1..])
        {
            WorkingDirectory = folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string? value) in environment ?? new Dictionary<string, string?>())
        {
            if (value is null)
            {
                start.Environment.Remove(name);
            }
            else
            {
                start.Environment[name] = value;
            }
        }

        CommandLine = string.Join(' ', command);
        process = Process.Start(start)!;
        process.OutputDataReceived += (_, line) => Append(output, line.Data);
        process.ErrorDataReceived += (_, line) => Append(errors, line.Data);
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    public string CommandLine { get; }

    public int Id => process.Id;

    public bool HasExited => process.HasExited;

    public int ExitCode => process.ExitCode;

    public string Output => Read(output);

    public string Errors => Read(errors);

    public JsonNode Json => JsonNode.Parse(Output)!;

    /// <summary>The most memory that it has held so far.</summary>
    public long PeakBytes
    {
        get
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
    }

    /// <summary>The processes that it has started, as their folders in /proc.</summary>
    public string[] Children =>
        [
            .. Directory
                .GetDirectories("/proc")
                .Where(folder => char.IsAsciiDigit(folder[^1]) && Stat(folder)?[1] == $"{Id}"),
        ];

    public static bool IsAlive(string folder) => Stat(folder) is [not "Z", ..];

    /// <summary>Runs a command that must succeed, and returns its output.</summary>
    public static async Task<string> RunAsync(params IReadOnlyList<string> command)
    {
        using var child = new Child(command, Path.GetTempPath());
        await child.ExitAsync(0);
        return child.Output;
    }

    public void Send(UnixSignal signal)
    {
        if (!HasExited && Kill(Id, (int)signal) != 0 && !HasExited)
        {
            throw new DrillException($"{signal} could not be sent to {CommandLine}.");
        }
    }

    /// <summary>Waits until SIGSTOP has reached every thread.</summary>
    public Task IsStoppedAsync() =>
        Wait.UntilAsync($"{CommandLine} to stop", () =>
            Directory.GetDirectories($"/proc/{Id}/task").All(thread => Stat(thread) is null or ["T", ..])
        );

    /// <summary>Waits for its end, and fails if it was to end with another code.</summary>
    public async Task<Child> ExitAsync(int? code = null, TimeSpan? limit = null)
    {
        using var timeout = new CancellationTokenSource(limit ?? Wait.Limit);
        await process.WaitForExitAsync(timeout.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return HasExited && (code ?? ExitCode) == ExitCode
            ? this
            : throw new DrillException(
                $"{CommandLine} {(HasExited ? $"exited with {ExitCode}, not {code}" : "did not end")}:\n{Errors}"
            );
    }

    /// <summary>Waits until it has written something to standard error.</summary>
    public Task SaysAsync(string words) => Wait.UntilAsync($"'{words}' from {CommandLine}", () =>
        {
            if (Errors.Contains(words, StringComparison.Ordinal))
            {
                return true;
            }

            return HasExited
                ? throw new DrillException($"{CommandLine} ended without saying '{words}':\n{Errors}")
                : false;
        });

    public void Dispose()
    {
        process.Kill(entireProcessTree: !process.HasExited);
        process.WaitForExit(TimeSpan.FromSeconds(10));
    }

    /// <summary>A process's or thread's state, parent and so on; null if it has ended.</summary>
    private static string[]? Stat(string folder)
    {
        try
        {
            return File.ReadAllText($"{folder}/stat").Split(") ")[^1].Split(' ');
        }
        catch (IOException)
        {
            return null;
        }
    }

    private static void Append(StringBuilder text, string? line)
    {
        lock (text)
        {
            if (line is not null)
            {
                text.Append(line).Append('\n');
            }
        }
    }

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int Kill(int process, int signal);
}
