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

            string withoutStep = FederateJson.Write(request with { Step = null });
            var entry = new LoggedStep(federate, request.Step ?? next, withoutStep);
            while (true)
            {
                try
                {
                    return await AskAsync(entry, cancellation);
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

    private async Task<string> AskAsync(LoggedStep entry, CancellationToken cancellation)
    {
        var silence = Stopwatch.StartNew();
        TimeSpan nextCheck = CheckEvery;
        string? whyUnanswerable = null;
        LoggedStep? logged = null;
        while (true)
        {
            if (logged is null)
            {
                await exchange.PostAsync(entry);
                ExchangeSignal.Notify();
            }

            Task changed = ExchangeSignal.Changed;
            logged = await exchange.FindAsync(federate, entry.Step);
            if (logged is { IsRefused: true })
            {
                // A refusal is for one request only. If it was for another, this one takes the step.
                await exchange.WithdrawAsync(logged);
                if (logged.Request == entry.Request)
                {
                    return logged.Reply!;
                }

                logged = null;
                continue;
            }

            if (logged is not null && logged.Request != entry.Request)
            {
                throw new BadRequestException(
                    $"Step {entry.Step} of {federate} was {InputFile.Quote(logged.Request)}, which differs "
                        + $"from this request. A federate that joins again must repeat itself exactly, or give "
                        + $"the step at which it goes on."
                );
            }

            if (logged?.Reply is { } reply)
            {
                next = entry.Step + 1;
                return reply;
            }

            // The last reply is logged before the run ends, so the log is read once more before giving up.
            if (whyUnanswerable is not null)
            {
                throw new BadRequestException($"{whyUnanswerable}");
            }

            if (silence.Elapsed > nextCheck)
            {
                whyUnanswerable = await exchange.WhyUnanswerableAsync(federate);
                nextCheck = silence.Elapsed + CheckEvery;
            }

            await ExchangeSignal.WaitAsync(changed, silence.Elapsed, cancellation);
        }
    }
}
