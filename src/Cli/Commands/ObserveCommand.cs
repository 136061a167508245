using System.CommandLine;
using System.Diagnostics;
using Warpline.Bundles;
using Warpline.Checking;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Commands;

/// <summary>Both sides of the second process that <c>check</c> runs a model in. It is no command for users.</summary>
internal static class ObserveCommand
{
    private const string Name = "observe-for-check";

    /// <summary>The answer goes to a file, since a model may write to the standard output.</summary>
    private static readonly Argument<string> Answer = new("FILE");

    public static Command Create()
    {
        var command = new Command(Name) { Answer };
        command.Hidden = true;
        command.SetAction(parsed =>
        {
            Request request = Json.Read<Request>(Console.In.ReadToEnd());
            File.WriteAllBytes(
                parsed.GetRequiredValue(Answer),
                SecondProcessStage.Observe(ModelLoader.Plan(request.Bundle), request.Events)
            );
            return ExitCode.Success;
        });
        return command;
    }

    /// <summary>Has a new process load the model as a node would, and observe its first events.</summary>
    public static byte[] RunChild(Bundle bundle, int events)
    {
        string answer = Path.GetTempFileName();
        try
        {
            using Process child = Process.Start(ThisProgram.With([Name, answer]))!;
            child.BeginOutputReadLine();
            Task<string> errors = child.StandardError.ReadToEndAsync();
            child.StandardInput.Write(Json.Write(new Request(bundle, events)));
            child.StandardInput.Close();
            child.WaitForExit();
            return child.ExitCode == ExitCode.Success
                ? File.ReadAllBytes(answer)
                : throw new ModelException(
                    $"The second process could not run the model. {errors.Result.Split('\n')[0]}"
                );
        }
        finally
        {
            File.Delete(answer);
        }
    }

    private sealed record Request(Bundle Bundle, int Events);
}
