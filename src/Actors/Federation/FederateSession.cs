using System.Diagnostics;
using Warpline.Storage;

namespace Warpline.Federating;

/// <summary>
/// Serves one connection of a federate, on any node: logs each request, and waits for the reply. A step that is in the
/// log already gets the reply that it had, so a federate may repeat its last step, or start again from its first.
/// </summary>
internal sealed class FederateSession(Exchange exchange, string federate)
{
    private static readonly TimeSpan CheckEvery = TimeSpan.FromMilliseconds(500);

    private long next;

    public bool HasJoined => next > 0;

    public async Task<string> AskAsync(string json, CancellationToken cancellation)
    {
        try
        {
            Request request = FederateJson.ReadRequest(json);
            if (request.Step < 0)
            {
                throw new BadRequestException($"Steps count from 0.");
            }

            var turn = new LoggedStep(federate, request.Step ?? next, FederateJson.Write(request with { Step = null }));
            while (true)
            {
                try
                {
                    return await AskAsync(turn, cancellation);
                }
                catch (StoreException)
                {
                    // The run waits for its store too.
                    await Task.Delay(CheckEvery, cancellation);
                }
            }
        }
        catch (BadRequestException refusal)
        {
            return FederateJson.Error(refusal.Message);
        }
    }

    private async Task<string> AskAsync(LoggedStep turn, CancellationToken cancellation)
    {
        var silence = Stopwatch.StartNew();
        TimeSpan check = CheckEvery;
        string? obstacle = null;
        for (LoggedStep? logged = null; ; )
        {
            if (logged is null)
            {
                await exchange.PostAsync(turn);
                Exchange.Ring();
            }

            Task changed = Exchange.Changed;
            logged = await exchange.FindAsync(federate, turn.Step);
            if (logged is { IsRefused: true })
            {
                await exchange.WithdrawAsync(logged);
                if (logged.Request == turn.Request)
                {
                    return logged.Reply!;
                }

                logged = null;
                continue;
            }

            if (logged is not null && logged.Request != turn.Request)
            {
                throw new BadRequestException(
                    $"Step {turn.Step} of {federate} was {InputFile.Quote(logged.Request)}, which differs "
                        + $"from this request. A federate that joins again must repeat itself exactly, or give "
                        + $"the step at which it goes on."
                );
            }

            if (logged?.Reply is { } reply)
            {
                next = turn.Step + 1;
                return reply;
            }

            // The last reply is logged before the run ends, so there is one more look after an obstacle is seen.
            if (obstacle is not null)
            {
                throw new BadRequestException($"{obstacle}");
            }

            if (silence.Elapsed > check)
            {
                obstacle = await exchange.ObstacleAsync(federate);
                check = silence.Elapsed + CheckEvery;
            }

            await Exchange.WaitAsync(changed, silence.Elapsed, cancellation);
        }
    }
}
