using System.Diagnostics;
using System.Globalization;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Federating;

internal enum FederateState
{
    /// <summary>The run waits for it to connect.</summary>
    Absent,

    /// <summary>It has its grant, and the run will not pass its promise until it asks again.</summary>
    Working,

    /// <summary>It waits for a grant.</summary>
    Waiting,

    /// <summary>It has resigned, or reached the end of the run.</summary>
    Done,

    /// <summary>Its connection was lost, and it has not come back.</summary>
    Vanished,
}

/// <summary>
/// Where a federate stands. <paramref name="Time"/> is its last grant, or null at the end of a run with no end time.
/// </summary>
internal sealed record FederateStatus(string Name, FederateState Status, double? Time);

/// <summary>
/// Carries requests from the exchange to one epoch's time manager, and its replies back; and notices a federate that
/// has gone.
/// </summary>
internal sealed class FederationBridge(Exchange exchange, TimeManager manager, int epoch, TimeSpan patience)
{
    private readonly Stopwatch watched = Stopwatch.StartNew();
    private Dictionary<string, TimeSpan> absences = [];
    private Task pumping = Task.CompletedTask;
    private volatile bool over;
    private bool announced;

    public TimeManager Manager => manager;

    /// <summary>Whether every federate is done, and has its last reply in the log.</summary>
    public bool IsOver => over;

    public FederateStatus[] Statuses =>
        [
            .. manager.Statuses.Select(federate => new FederateStatus(
                federate.Name,
                federate.IsDone ? FederateState.Done
                    : !absences.TryGetValue(federate.Name, out TimeSpan absence) ? FederateState.Absent
                    : absence > patience && (watched.Elapsed > patience || absence == TimeSpan.MaxValue)
                        ? FederateState.Vanished
                    : federate.IsWaiting ? FederateState.Waiting
                    : FederateState.Working,
                double.IsFinite(federate.Time) ? federate.Time : null
            )),
        ];

    /// <summary>Null if the model has no federate.</summary>
    public static async Task<FederationBridge?> OpenAsync(
        ModelPlan plan,
        RunRecord record,
        Manifest? from,
        int epoch,
        TimeSpan patience
    )
    {
        if (!TimeManager.MembersOf(plan).Any())
        {
            return null;
        }

        Exchange exchange = await record.ExchangeAsync();
        return new FederationBridge(
            exchange,
            new TimeManager(plan, from?.Time ?? 0, from?.Federation, await exchange.ReadAsync(open: false))
            {
                Answered = Exchange.Ring,
            },
            epoch,
            patience
        );
    }

    /// <param name="wake">Tells the coordinator that the barrier may have moved.</param>
    /// <param name="stop">The end of the epoch.</param>
    public void Start(Action wake, CancellationToken stop) =>
        pumping = Task.Run(() => PumpAsync(wake, stop), CancellationToken.None);

    /// <summary>
    /// Asks for a pause if a federate has vanished. Returns how the run ends, if it must do so with no checkpoint.
    /// </summary>
    public async Task<RunOutcome?> SuperviseAsync(RunRecord record)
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

        FederateStatus[] all = Statuses;
        if (
            record.Request == RunRequest.None
            && Array.Find(all, federate => federate.Status == FederateState.Vanished) is { } gone
        )
        {
            if (!record.IsDurable)
            {
                return new RunOutcome(RunStatus.Failed)
                {
                    Failure = new Failure(
                        gone.Name,
                        gone.Time ?? 0,
                        "its program",
                        "It was disposed of before it resigned or reached the end.",
                        ""
                    ),
                };
            }

            record.Note(
                RunEventKind.Warning,
                string.Create(
                    CultureInfo.InvariantCulture,
                    $"The federate {gone.Name} vanished at time {gone.Time:G6}, so the run pauses. "
                        + $"Resume the run, and start the federate again."
                )
            );
            record.Request = RunRequest.Pause;
            await record.PublishAsync(RunStatus.Running, record.Progress with { Federates = all });
        }

        if (
            !announced
            && watched.Elapsed > TimeSpan.FromSeconds(2)
            && all.Where(federate => federate.Status == FederateState.Absent)
                .Select(federate => federate.Name)
                .ToArray()
                is [_, ..] absent
        )
        {
            announced = true;
            record.Note(
                RunEventKind.Join,
                $"Waiting for {string.Join(", ", absent.Take(10))}{(absent.Length > 10 ? " and others" : "")} to join."
            );
        }

        // No cut can fall before time 0, and there is nothing to keep.
        return record.Request == RunRequest.Pause && !manager.HasBegun ? new RunOutcome(RunStatus.Paused) : null;
    }

    private async Task PumpAsync(Action wake, CancellationToken stop)
    {
        var silence = Stopwatch.StartNew();
        Queue<LoggedStep> unwritten = [];
        while (true)
        {
            Task changed = Exchange.Changed;
            try
            {
                bool done = manager.Statuses.All(federate => federate.IsDone);
                foreach (LoggedStep answer in manager.TakeAnswers())
                {
                    unwritten.Enqueue(answer);
                }

                for (; unwritten.TryPeek(out LoggedStep? answer); unwritten.Dequeue())
                {
                    if (!await exchange.AnswerAsync(answer, epoch) && !answer.IsRefused)
                    {
                        throw new InvalidOperationException(
                            $"Step {answer.Step} of {answer.Federate} was answered in another epoch."
                        );
                    }

                    Exchange.Ring();
                    silence.Restart();
                }

                over = done;
                foreach (LoggedStep request in await exchange.ReadAsync(open: true))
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
                await Task.Delay(500, stop);
            }

            await Exchange.WaitAsync(changed, silence.Elapsed, stop);
        }
    }
}
