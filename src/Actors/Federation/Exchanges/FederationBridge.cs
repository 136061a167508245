using System.Diagnostics;
using Warpline.Plans;
using Warpline.Storage;

namespace Warpline.Federating;

/// <summary>
/// Carries requests from the exchange to one epoch's time manager, and its replies back. It also knows where each
/// federate stands.
/// </summary>
internal sealed class FederationBridge(Exchange exchange, TimeManager manager, int epoch, TimeSpan reconnectTimeout)
{
    private static readonly TimeSpan StoreRetryDelay = TimeSpan.FromMilliseconds(500);

    private readonly Stopwatch watched = Stopwatch.StartNew();
    private Dictionary<string, TimeSpan> absences = [];
    private Task pumping = Task.CompletedTask;
    private volatile bool over;

    public TimeManager Manager => manager;

    /// <summary>Whether every federate is done, and has its last reply in the log.</summary>
    public bool IsOver => over;

    /// <summary>For how long federates have been able to record their presence, with no outage of the store.</summary>
    public TimeSpan WatchedFor => watched.Elapsed;

    public FederateStatus[] Statuses =>
        [
            .. manager.Statuses.Select(federate => new FederateStatus(
                federate.Name,
                StateOf(federate.Name, federate.IsDone, federate.IsWaiting),
                double.IsFinite(federate.Time) ? federate.Time : null
            )),
        ];

    /// <summary>
    /// Restores the time manager from a checkpoint, if there is one, and from the steps that were logged since.
    /// </summary>
    public static async Task<FederationBridge> OpenAsync(
        ModelPlan plan,
        Exchange exchange,
        Manifest? from,
        int epoch,
        TimeSpan reconnectTimeout
    )
    {
        List<LoggedStep> log = [];
        foreach ((string federate, long step) in TimeManager.StepsToReplay(plan, from?.Federation))
        {
            log.AddRange(await exchange.ReadFromAsync(federate, step));
        }

        var manager = new TimeManager(plan, from?.Time ?? 0, from?.Federation, log)
        {
            Answered = ExchangeSignal.Notify,
        };
        return new FederationBridge(exchange, manager, epoch, reconnectTimeout);
    }

    /// <param name="wake">Tells the coordinator that the barrier may have moved.</param>
    /// <param name="stop">The end of the epoch.</param>
    public void Start(Action wake, CancellationToken stop) =>
        pumping = Task.Run(() => PumpAsync(wake, stop), CancellationToken.None);

    /// <summary>
    /// Reads which federates are connected. Throws if carrying the requests has failed.
    /// </summary>
    public async Task RefreshAsync()
    {
        if (pumping.IsFaulted)
        {
            await pumping;
        }

        try
        {
            absences = await exchange.AbsencesAsync();
        }
        catch (StoreException)
        {
            // Nobody could record their presence meanwhile.
            watched.Restart();
        }
    }

    private FederateState StateOf(string name, bool isDone, bool isWaiting)
    {
        if (isDone)
        {
            return FederateState.Done;
        }

        if (!absences.TryGetValue(name, out TimeSpan absence))
        {
            return FederateState.Absent;
        }

        // A federate gets the whole timeout after the epoch begins or the store is back, unless it has left for good.
        bool hasHadItsChance = WatchedFor > reconnectTimeout || absence == TimeSpan.MaxValue;
        if (absence > reconnectTimeout && hasHadItsChance)
        {
            return FederateState.Vanished;
        }

        return isWaiting ? FederateState.Waiting : FederateState.Working;
    }

    private async Task PumpAsync(Action wake, CancellationToken stop)
    {
        var silence = Stopwatch.StartNew();
        Queue<LoggedStep> unwritten = [];
        while (true)
        {
            Task changed = ExchangeSignal.Changed;
            try
            {
                // This is read before the answers are taken, so that it is published only after the last is logged.
                bool done = manager.Statuses.All(federate => federate.IsDone);
                foreach (LoggedStep answer in manager.TakeAnswers())
                {
                    unwritten.Enqueue(answer);
                }

                while (unwritten.TryPeek(out LoggedStep? answer))
                {
                    if (!await exchange.AnswerAsync(answer, epoch) && !answer.IsRefused)
                    {
                        throw new InvalidOperationException(
                            $"Step {answer.Step} of {answer.Federate} was answered in another epoch."
                        );
                    }

                    unwritten.Dequeue();
                    ExchangeSignal.Notify();
                    silence.Restart();
                }

                over = done;
                foreach (LoggedStep request in await exchange.ReadOpenAsync())
                {
                    if (!manager.Receive(request))
                    {
                        continue;
                    }

                    wake();
                    silence.Restart();
                }
            }
            catch (StoreException)
            {
                await Task.Delay(StoreRetryDelay, stop);
            }

            await ExchangeSignal.WaitAsync(changed, silence.Elapsed, stop);
        }
    }
}
