using Warpline.Drills.Rig;
using Warpline.Library;

namespace Warpline.Tests.Federating;

/// <summary>The .NET API, on the real actors in one process.</summary>
public sealed class ServiceTests : IDisposable
{
    private readonly CancellationTokenSource timeout = new(Wait.Limit);
    private readonly Federation federation = new();

    /// <summary>Sends each word back two time units later.</summary>
    private static Model Echo =>
        Model.Create(model =>
        {
            var outside = model.Add("outside", () => new Federate<string, string>());
            var echo = model.Add("echo", () => new Delay<string>(Distribution.Constant(2)));
            model.Connect(outside.Out, echo.In);
            model.Connect(echo.Out, outside.In, 2);
        });

    public void Dispose()
    {
        timeout.Cancel();
        timeout.Dispose();
    }

    [Fact]
    public async Task Each_request_is_granted_what_it_promises_and_a_retracted_message_never_arrives()
    {
        Task<RunResult> run = Start(until: 20);
        using FederateClient client = await federation.JoinAsync("outside", lookahead: 1, cancellation: timeout.Token);
        client.Send("a", 1);
        client.Send("b", 1);
        long retracted = client.Send("c", 6);
        client.Send("d", 7);
        Assert.Equal("2.5:", Show(await client.AdvanceAsync(2.5)));
        Assert.Equal("3: a@3 b@3", Show(await client.AdvanceAsync(3)));
        client.Retract(retracted);
        client.Send("e", time: null);
        Assert.Equal("5:", Show(await client.NextEventAsync(5)));
        Assert.Equal("6: e@6", Show(await client.NextEventAsync(15)));
        Assert.Equal("9: d@9", Show(await client.NextEventAsync()));
        client.Send("f", 17.5);
        client.Send("g", 18);
        Assert.Equal("20: f@19.5 end", Show(await client.AdvanceAsync(50)));
        RunResult result = await run;
        Assert.Equal(6, result.Statistics["outside.sent"].Count);
        Assert.Equal(5, result.Statistics["outside.received"].Count);
    }

    [Fact]
    public async Task With_no_lookahead_and_no_end_the_run_ends_when_nothing_is_left()
    {
        Task<RunResult> run = Start(until: null);
        using FederateClient client = await federation.JoinAsync("outside", lookahead: 0, cancellation: timeout.Token);
        client.Send("a", 0);
        Assert.Equal("2: a@2", Show(await client.NextEventAsync()));
        client.Send("b", 2);
        Assert.Contains(
            "after a grant later than that time",
            (await Assert.ThrowsAsync<FederateException>(() => client.NextEventAsync())).Message
        );
        Assert.Equal("2: end", Show(await client.NextEventAsync()));
        Assert.Equal(3, (await run).Events);
    }

    [Fact]
    public async Task In_receive_order_a_federate_waits_for_nothing_and_still_gets_everything()
    {
        Task<RunResult> run = Start(until: 100);
        using FederateClient client = await federation.JoinAsync("outside", 10, DeliveryOrder.Receive, timeout.Token);
        client.Send("a", 10);
        Assert.Equal("50:", Show(await client.AdvanceAsync(50)));
        Assert.Equal("50: a@12", Show(await client.NextEventAsync()));
        await client.ResignAsync();
        Assert.Equal(3, (await run).Events);
    }

    [Fact]
    public async Task A_listener_does_not_hold_the_run_back_and_the_run_keeps_its_messages_for_it()
    {
        Task<RunResult> run = federation.RunAsync(
            Model.Create(model =>
                model.Connect(
                    model.Add("source", () => new Source(Distribution.Constant(1))).Out,
                    model.Add("outside", () => new Federate<Signal, Job>()).In
                )
            ),
            new RunOptions { Until = 4 },
            cancellation: timeout.Token
        );
        using FederateClient client = await federation.JoinAsync(
            "outside",
            lookahead: null,
            cancellation: timeout.Token
        );
        Assert.Equal(new Job(1), Assert.Single((await client.NextEventAsync()).Events).Read<Job>());
        Assert.Equal([2, 3], (await client.AdvanceAsync(4)).Events.Select(e => e.Time));
        Assert.Equal(6, (await run).Events);
    }

    [Fact]
    public async Task A_wrong_request_is_refused_whole_and_the_federate_goes_on()
    {
        Task<RunResult> run = Start(until: 20);
        Assert.Contains(
            "Did you mean 'outside'?",
            (await Assert.ThrowsAsync<FederateException>(() => federation.JoinAsync("outsid", 1))).Message
        );
        Assert.Contains(
            "at least 0, not -1",
            (await Assert.ThrowsAsync<FederateException>(() => federation.JoinAsync("outside", -1))).Message
        );
        using FederateClient client = await federation.JoinAsync("outside", lookahead: 1, cancellation: timeout.Token);
        long soon = client.Send("soon", 4.5);
        await client.AdvanceAsync(4);
        await RefusedAsync("The earliest is 5", () => client.Send("late", 4.9));
        await RefusedAsync("is not a String", () => client.Send(7, 6));
        await RefusedAsync("There is no outside.Out[1]", () => client.Send("x", 6, port: 1));
        await RefusedAsync("cannot be retracted", () => client.Retract(soon));
        Assert.Contains(
            "cannot go back from 4 to 3",
            (await Assert.ThrowsAsync<FederateException>(() => client.AdvanceAsync(3))).Message
        );
        Assert.Equal("20: soon@6.5 end", Show(await client.AdvanceAsync(20)));
        await run;
        Assert.Contains(
            "The run has finished",
            (await Assert.ThrowsAsync<FederateException>(() => client.AdvanceAsync(30))).Message
        );

        async Task RefusedAsync(string message, Action wrong)
        {
            client.Send("valid", 8);
            wrong();
            Assert.Contains(
                message,
                (await Assert.ThrowsAsync<FederateException>(() => client.AdvanceAsync(5))).Message
            );
        }
    }

    [Fact]
    public async Task A_run_with_no_store_fails_if_its_federate_goes_or_could_never_come()
    {
        Task<RunResult> run = Start(until: 20);
        using (FederateClient client = await federation.JoinAsync("outside", lookahead: 1, cancellation: timeout.Token))
        {
            await client.AdvanceAsync(3);
        }

        Assert.StartsWith(
            "outside failed at time 3",
            (await Assert.ThrowsAsync<SimulationException>(() => run)).Message
        );
        Assert.Contains(
            "cannot join this kind of run",
            (await Assert.ThrowsAsync<ModelException>(() => Simulation.RunAsync(Echo))).Message
        );
    }

    private static string Show(Grant grant)
    {
        string events = string.Concat(grant.Events.Select(e => $" {e.Read<string>()}@{e.Time}"));
        return $"{grant.Time}:{events}{(grant.End ? " end" : "")}";
    }

    private Task<RunResult> Start(double? until) =>
        federation.RunAsync(Echo, new RunOptions { Until = until }, new ExecutionOptions { Lps = 2 }, timeout.Token);
}
