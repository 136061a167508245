using System.CommandLine;
using System.Globalization;
using System.Text.Json.Nodes;
using Warpline.Cli.Commands;
using Warpline.Cli.Output;
using Warpline.Storage;

namespace Warpline.Cli;

/// <summary>What scripts read from the process's exit.</summary>
internal static class ExitCode
{
    public const int Success = 0;
    public const int ModelFailed = 1;
    public const int BadInput = 2;
    public const int Unusable = 3;
    public const int Interrupted = 130;
}

internal static class Program
{
    private static async Task<int> Main(string[] args)
    {
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
        RootCommand root = new("Warpline: parallel discrete-event simulation with one answer.")
        {
            CommonOptions.Json,
            RunCommand.Create(),
            ResumeCommand.Create(),
            ModelsCommand.Create(),
            DescribeCommand.Create(),
            ProfileCommand.Create(),
            NodeCommand.Create(),
            CertsCommand.Create(),
            Cidl.CidlCommand.Create(),
            Checking.CheckCommand.Create(),
            Sweeps.SweepCommand.Create(),
            Reports.ReportCommand.Create(),
        };
        foreach (Command command in ManageCommands.Create())
        {
            root.Add(command);
        }

        // A value that starts with @ is a value, not a file of arguments.
        ParseResult parsed = root.Parse(
            args.Length == 0 ? ["--help"] : args,
            new ParserConfiguration { ResponseFileTokenReplacer = null }
        );
        Terminal.IsJson = args.Contains("--json");
        try
        {
            if (parsed.Errors.Count > 0 && parsed.Action is not System.CommandLine.Help.HelpAction)
            {
                throw new ModelException(Usage.Explain(parsed));
            }

            return await parsed.InvokeAsync(
                new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }
            );
        }
        catch (Exception error) when (CodeOf(error) is { } code)
        {
            Terminal.Error(error.Message);
            if (Terminal.IsJson)
            {
                Terminal.Json(
                    new JsonObject
                    {
                        ["status"] = "failed",
                        ["error"] = new JsonObject { ["message"] = error.Message },
                    }
                );
            }

            return code;
        }
    }

    /// <summary>Any other exception is a fault in Warpline, and keeps its stack.</summary>
    private static int? CodeOf(Exception error) =>
        error switch
        {
            SimulationException or OutOfMemoryException => ExitCode.ModelFailed,
            ModelException or RunRequestException or IOException or UnauthorizedAccessException => ExitCode.BadInput,
            StoreException or ClusterException or FencedException or DamagedException => ExitCode.Unusable,
            _ => null,
        };
}
