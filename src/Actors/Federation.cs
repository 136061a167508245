using Warpline.Federating;

namespace Warpline;

/// <summary>
/// One run in this process, with its federates in this process too. No port is opened and no file written.
/// </summary>
public sealed class Federation
{
    private readonly MemoryExchange exchange = new();
    private int runs;

    /// <summary>
    /// Runs a model that has <see cref="Federate"/> components. It goes on as its federates join and advance.
    /// </summary>
    /// <exception cref="ModelException">The model or a setting is wrong.</exception>
    /// <exception cref="SimulationException">
    /// A committed event failed, or a federate was disposed of before it was done.
    /// </exception>
    public async Task<RunResult> RunAsync(
        Model model,
        RunOptions? options = null,
        ExecutionOptions? execution = null,
        CancellationToken cancellation = default
    )
    {
        if (Interlocked.Increment(ref runs) > 1)
        {
            throw new InvalidOperationException("A federation has one run. Make a new one for each.");
        }

        string ending = "The run has finished.";
        try
        {
            return await Simulation.RunAsync(model, options, execution, exchange, cancellation);
        }
        catch (Exception error)
        {
            ending = $"The run has ended: {error.Message}";
            throw;
        }
        finally
        {
            exchange.Ending = ending;
        }
    }

    /// <summary>Joins the run. It returns once <see cref="RunAsync"/> has been called.</summary>
    /// <param name="name">The name of a <see cref="Federate"/> component.</param>
    /// <param name="lookahead">
    /// A promise to send nothing for sooner than this after the granted time. With null, the federate only listens, and
    /// does not hold the run back.
    /// </param>
    /// <param name="order">How messages are delivered to it.</param>
    /// <param name="cancellation">Stops the wait.</param>
    /// <exception cref="FederateException">The run refused it.</exception>
    public async Task<FederateClient> JoinAsync(
        string name,
        double? lookahead,
        DeliveryOrder order = DeliveryOrder.Timestamp,
        CancellationToken cancellation = default
    )
    {
        await exchange.AttendAsync(name);
        return await FederateClient.JoinAsync(new Line(exchange, name), lookahead, order, cancellation);
    }

    private sealed class Line(MemoryExchange exchange, string name) : ILine
    {
        private readonly FederateSession session = new(exchange, name);

        public Task<string> AskAsync(string request, CancellationToken cancellation) =>
            session.AskAsync(request, cancellation);

        // A federate whose join was refused may try again, so it has not left.
        public void Dispose()
        {
            if (session.HasJoined)
            {
                exchange.Leave(name);
            }
        }
    }
}
