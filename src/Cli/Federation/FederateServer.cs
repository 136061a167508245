using System.CommandLine;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging.Abstractions;
using Warpline.Cli.Commands;
using Warpline.Cli.Http;
using Warpline.Cli.Node;
using Warpline.Cli.Output;
using Warpline.Cli.Security;
using Warpline.Federating;
using Warpline.Storage;

namespace Warpline.Cli.Federating;

/// <summary>Lets federates join a run that has no cluster to serve them.</summary>
internal sealed class FederateServer(WebApplication web) : IAsyncDisposable
{
    public static readonly Option<string> Option = CommonOptions.Text(
        "--federates",
        "HOST:PORT",
        "Where the model's federates join, on loopback. With --cluster they join at any node."
    );

    /// <summary>Where to listen, or null if nowhere. Refuses a model whose federates could never join.</summary>
    public static Endpoint? Read(ParseResult parsed, Plans.ModelPlan? plan)
    {
        string? given = parsed.GetValue(Option);
        string? first = plan is null
            ? null
            : TimeManager.MembersOf(plan).Select(member => member.Name).FirstOrDefault();
        if (parsed.GetValue(ClusterOptions.Cluster) is not null)
        {
            return given is null
                ? null
                : throw new ModelException(
                    "--federates cannot be given with --cluster: federates join at the nodes' own --http."
                );
        }

        if (given is null)
        {
            return first is null ? null : throw Unreachable(first);
        }

        if (plan is not null && first is null)
        {
            throw new ModelException(
                $"The model {plan.Model.Name} has no federate. "
                    + $"Add a Federate component to it, or leave out --federates."
            );
        }

        Endpoint endpoint = Endpoint.Parse(Option.Name, given);
        if (!endpoint.IsLoopback)
        {
            throw new ModelException(
                $"--federates {endpoint} is not on loopback, and has no TLS. "
                    + $"For federates on other machines, start a node with --certs and use --cluster."
            );
        }

        endpoint.CheckFree();
        return endpoint;
    }

    public static ModelException Unreachable(string federate) =>
        new($"The model has the federate {federate}. Say where it can join, as in --federates 127.0.0.1:7780.");

    /// <summary>The options by which a resumed run listens at the same place.</summary>
    public static string[] Again(Endpoint? endpoint) => endpoint is null ? [] : [Option.Name, $"{endpoint}"];

    /// <summary>The run must be in the store.</summary>
    public static async Task<FederateServer?> StartAsync(Endpoint? endpoint, Store store, string run)
    {
        if (endpoint is null)
        {
            return null;
        }

        var options = new ApiOptions(endpoint, endpoint.PublicHost, null, await Token.FindOrMakeAsync(), 0);
        WebApplication web = await ApiServer.StartAsync(options, NullLoggerFactory.Instance, routes =>
            FederateRoute.Map(routes, store)
        );
        Terminal.Note(
            $"Federates join at ws{options.UrlOf(web)[4..]}/api/runs/{run}/federates/NAME, with the token "
                + $"in {Token.Source}."
        );
        return new FederateServer(web);
    }

    /// <summary>Gives the federates a moment to take their last replies.</summary>
    public async ValueTask DisposeAsync()
    {
        await web.StopAsync();
        await web.DisposeAsync();
    }
}
