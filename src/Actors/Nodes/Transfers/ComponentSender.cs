using Warpline.Checkpoints;
using Warpline.Execution;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Statistics;
using Warpline.Types;

namespace Warpline.Nodes;

/// <summary>Opens a connection for a transfer to the node that has an actor with this path.</summary>
internal delegate Task<Stream> Connector(string node, CancellationToken cancellation);

/// <summary>
/// Streams the components that leave a node to their new nodes. Its LPs write to the connections themselves.
/// </summary>
internal sealed class ComponentSender(Depart order, Connector? connect) : IDisposable
{
    private readonly Stream?[] streams = new Stream?[order.Destinations.Length];

    /// <summary>Returns what those components have committed and do not take along.</summary>
    /// <exception cref="RefusedException">Not all of them have arrived. The LPs are unchanged.</exception>
    public async Task<Totals> SendAsync(LpHandle[] lps, CancellationToken ended)
    {
        using CancellationTokenRegistration closing = ended.Register(Dispose);
        try
        {
            await Task.WhenAll(Enumerable.Range(0, streams.Length).Select(place => OpenAsync(place, ended)));
            Prepare next = order.Next;
            ushort[] owners = new Partition(next.Lps, next.Runs).Expand();
            var departures = new Departures(owners, next.FirstLp..(next.FirstLp + next.LpCount), SinkOf);
            (double LastTime, Exception? Error)[] written = await lps.AskAllAsync(engine =>
                TryWrite(departures, engine)
            );
            if (written.Select(lp => lp.Error).FirstOrDefault(error => error is not null) is { } failure)
            {
                throw failure;
            }

            await Task.WhenAll(streams.Select(stream => Task.Run(() => TransferFormat.Finish(stream!), ended)));
            return Totals.WithLastTime(written.Max(lp => lp.LastTime));
        }
        catch (Exception error) when (Lane.IsBreak(error) && !ended.IsCancellationRequested)
        {
            string why = error is OperationCanceledException ? "no answer came" : error.Message.TrimEnd('.');
            throw new RefusedException(new Refusal(RefusalKind.Transfer, $"a connection failed ({why})"));
        }
    }

    public void Dispose() => Array.ForEach(streams, stream => stream?.Dispose());

    /// <summary>
    /// An exception on an LP's thread would stop the LP, so one that leaves it whole is returned instead.
    /// </summary>
    private static (double LastTime, Exception? Error) TryWrite(Departures departures, LpEngine engine)
    {
        try
        {
            return (departures.Write(engine), null);
        }
        catch (Exception error) when (error is UnsaveableException || Lane.IsBreak(error))
        {
            return (0, error);
        }
    }

    private async Task OpenAsync(int place, CancellationToken ended)
    {
        if (connect is null)
        {
            throw new RefusedException(new Refusal(RefusalKind.Transfer, "a node has no lanes"));
        }

        Stream stream = await connect(order.Destinations[place].Node, ended);
        streams[place] = stream;
        TransferFormat.WriteStart(stream, order.Next.Epoch);
    }

    private SectionSink SinkOf(int lp)
    {
        Stream stream = streams[
            Array.FindIndex(order.Destinations, to => lp >= to.FirstLp && lp < to.FirstLp + to.Lps)
        ]!;
        return (_, _, bytes) =>
        {
            lock (stream)
            {
                TransferFormat.WriteSection(stream, lp, bytes);
            }
        };
    }
}
