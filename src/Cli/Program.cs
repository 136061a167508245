using System.CommandLine;
using System.Globalization;
using System.Text.Json.Nodes;
using Warpline.Cli.Commands;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Storage;

namespace Warpline.Cli;

internal static class Program
{
    private static async Task<int> Main(string[] args)
    {
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;

        // With no replacer, a value that starts with @ is a value, and not the name of a file of arguments.
        var parser = new ParserConfiguration { ResponseFileTokenReplacer = null };
        ParseResult parsed = CreateRoot().Parse(args.Length == 0 ? ["--help"] : args, parser);
        if (args.Contains("--json") && parsed.Action is not System.CommandLine.Help.HelpAction)
        {
            Terminal.KeepOutputForJson();
        }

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
            PrintError(
                error is OutOfMemoryException ? Plans.MemoryEstimate.AfterRunningOut(setUp: null) : error.Message
            );
            return code;
        }
    }

    private static RootCommand CreateRoot()
    {
        RootCommand root = new("Warpline: parallel discrete-event simulation with one answer.")
        {
            CommonOptions.Json,
            RunCommand.Create(),
            ResumeCommand.Create(),
            ForkCommand.Create(),
            InspectCommand.Create(),
            ReplayCommand.Create(),
            ModelsCommand.Create(),
            DescribeCommand.Create(),
            ProfileCommand.Create(),
            NodeCommand.Create(),
            CertsCommand.Create(),
            CidlCommand.Create(),
            CheckCommand.Create(),
            ObserveCommand.Create(),
            SweepCommand.Create(),
            ReportCommand.Create(),
        };
        foreach (Command command in ManageCommands.Create())
        {
            root.Add(command);
        }

        return root;
    }

    private static void PrintError(string message)
    {
        Terminal.Error(message);
        if (Terminal.IsJson)
        {
            Terminal.Json(
                new JsonObject
                {
                    ["status"] = "failed",
                    ["error"] = new JsonObject { ["message"] = message },
                }
            );
        }
    }

    /// <summary>Null for any other exception. That is a bug in Warpline, so it is left to print its stack.</summary>
    private static int? CodeOf(Exception error) =>
        error switch
        {
            SimulationException or OutOfMemoryException => ExitCode.ModelFailed,
            ModelException or RunRequestException or IOException or UnauthorizedAccessException => ExitCode.BadInput,
            StoreException or ClusterException or FencedException or DamagedException => ExitCode.Unusable,
            _ => null,
        };
}
