using Warpline.Bundles;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Running;

/// <summary>
/// A run goes on with the code that is stored with it, which a user who has rebuilt the model may not expect.
/// </summary>
internal static class StoredCode
{
    public static void WarnIfRebuilt(string name, RunSpec spec)
    {
        if (spec.CodePath is not { } path || !File.Exists(path))
        {
            return;
        }

        // The first assembly's file may have another name than the assembly.
        string? changed = spec
            .Assemblies.Select(
                (stored, i) =>
                    (
                        stored.Hash,
                        File: i == 0
                            ? path
                            : Path.Combine(Path.GetDirectoryName(path)!, Path.GetFileName(stored.Name) + ".dll")
                    )
            )
            .FirstOrDefault(code => File.Exists(code.File) && Bundle.HashOf(Files.Read(code.File)) != code.Hash)
            .File;
        if (changed is not null)
        {
            Terminal.Note(
                $"warning: {changed} differs from the code that is stored with the run, and the stored code runs. "
                    + $"To go on with the new code: warpline fork {Shell.Quote([name, path])} --name NEW"
            );
        }
    }
}
