using System.ComponentModel;
using System.Diagnostics;
using Warpline.Cli.Output;

namespace Warpline.Cli.Targets;

/// <summary>Builds a user's project with the .NET SDK.</summary>
internal static class ProjectBuild
{
    public static string FindIn(string folder) =>
        Directory.GetFiles(folder, "*.csproj").Order(StringComparer.Ordinal).ToArray() switch
        {
            [var only] => only,
            [] => throw new ModelException(
                $"The folder {folder} has no .csproj. Name a project, an assembly or a scenario, or make a "
                    + "model with 'dotnet new warpline'."
            ),
            var several => throw new ModelException(
                $"The folder {folder} has the projects {string.Join(", ", several.Select(Path.GetFileName))}. Name one."
            ),
        };

    /// <summary>Returns the path of the assembly. The compiler's warnings and errors go to standard error.</summary>
    public static string Run(string project)
    {
        string full = Path.GetFullPath(project);

        // A library's packages are copied beside it only with CopyLocalLockFileAssemblies. MSBuild's nodes must not be
        // reused, because one that stayed would hold the pipes open, and reading them would never end.
        string[] arguments =
        [
            "build",
            full,
            "--configuration",
            "Release",
            "-nologo",
            "-nodeReuse:false",
            "-target:Build",
            "-getProperty:TargetPath",
            "-property:CopyLocalLockFileAssemblies=true",
            "-property:GenerateFullPaths=true",
        ];
        ProgressBar.Show("Building the project");
        using Process build = Start(
            new ProcessStartInfo("dotnet", arguments)
            {
                WorkingDirectory = Path.GetDirectoryName(full),
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                Environment = { ["DOTNET_NOLOGO"] = "1" },
            }
        );
        Task<string> errors = build.StandardError.ReadToEndAsync();
        string[] output = Lines(build.StandardOutput.ReadToEnd());
        build.WaitForExit();
        ProgressBar.Hide();

        string? assembly = Array.FindLast(output, line =>
            Path.IsPathRooted(line) && line.EndsWith(".dll", StringComparison.OrdinalIgnoreCase)
        );
        foreach (string line in output.Where(line => line != assembly).Concat(Lines(errors.Result)).Distinct())
        {
            Terminal.Note(line.Replace($" [{full}]", "", StringComparison.Ordinal));
        }

        if (build.ExitCode != 0)
        {
            throw new ModelException($"{project} does not build. Fix the errors above.");
        }

        return assembly
            ?? throw new ModelException(
                $"{project} builds no single assembly. Give it one <TargetFramework>, or name the .dll."
            );
    }

    private static string[] Lines(string text) =>
        text.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    private static Process Start(ProcessStartInfo start)
    {
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception)
        {
            throw new ModelException(
                "A project needs the .NET SDK, and there is no 'dotnet' on the PATH. "
                    + "Install it, or name the model's .dll."
            );
        }
    }
}
