using System.Diagnostics;

namespace Warpline.Cli.Platform;

/// <summary>Starts this program again, as a child process.</summary>
internal static class ThisProgram
{
    /// <summary>How to start it with some arguments, and with all three of its streams redirected.</summary>
    public static ProcessStartInfo With(IEnumerable<string> arguments)
    {
        // This program is either its own executable, or an assembly that dotnet runs.
        string program = Environment.ProcessPath!;
        string[] assembly =
            Path.GetFileNameWithoutExtension(program) == "dotnet" ? [typeof(ThisProgram).Assembly.Location] : [];
        return new ProcessStartInfo(program, [.. assembly, .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
    }
}
