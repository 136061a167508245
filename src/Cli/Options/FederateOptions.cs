using System.CommandLine;
using Warpline.Cli.Http;
using Warpline.Federating;
using Warpline.Plans;

namespace Warpline.Cli.Options;

/// <summary>The option that says where federates join a run that has no cluster.</summary>
internal static class FederateOptions
{
    public static readonly Option<string> Address = OptionFactory.Text(
        "--federates",
        "HOST:PORT",
        "Where the model's federates join, on loopback. With --cluster they join at any node."
    );

    /// <summary>
    /// Where to listen, or null if nowhere. Given a plan, it also refuses a model whose federates could never join.
    /// </summary>
    public static HostPort? ReadFederates(this ParseResult parsed, ModelPlan? plan)
    {
        string? given = parsed.GetValue(Address);
        string? firstFederate = plan is null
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
            return firstFederate is null ? null : throw Unreachable(firstFederate);
        }

        if (plan is not null && firstFederate is null)
        {
            throw NoFederate(plan.Model.Name);
        }

        HostPort endpoint = HostPort.Parse(Address.Name, given);
        if (!endpoint.IsLoopback)
        {
            throw new ModelException(
                $"--federates {endpoint} is not on loopback, and has no TLS. "
                    + "For federates on other machines, start a node with --certs and use --cluster."
            );
        }

        endpoint.CheckFree();
        return endpoint;
    }

    public static ModelException Unreachable(string federate) =>
        new($"The model has the federate {federate}. Say where it can join, as in --federates 127.0.0.1:7780.");

    public static ModelException NoFederate(string model) =>
        new($"The model {model} has no federate. Add a Federate component to it, or leave out --federates.");

    /// <summary>The options by which a resumed run listens at the same place.</summary>
    public static string[] ResumeArguments(HostPort? endpoint) => endpoint is null ? [] : [Address.Name, $"{endpoint}"];
}
