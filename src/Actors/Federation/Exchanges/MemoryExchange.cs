using System.Collections.Concurrent;

namespace Warpline.Federating;

/// <summary>
/// The exchange of a run with no store. Such a run never recovers, so only each federate's latest step is kept.
/// </summary>
internal sealed class MemoryExchange : Exchange
{
    private readonly ConcurrentDictionary<string, LoggedStep> latest = [];
    private readonly ConcurrentDictionary<string, TimeSpan> absences = [];

    /// <summary>Why the run is over, once it is.</summary>
    public string? Ending { get; set; }

    /// <summary>Records that a federate has gone for good.</summary>
    public void Leave(string federate) => absences[federate] = TimeSpan.MaxValue;

    public override Task PostAsync(LoggedStep entry) =>
        Task.FromResult(latest.AddOrUpdate(entry.Federate, entry, (_, last) => last.Step < entry.Step ? entry : last));

    public override Task<LoggedStep?> FindAsync(string federate, long step) =>
        Task.FromResult(latest.GetValueOrDefault(federate) is { } last && last.Step >= step ? last : null);

    public override Task WithdrawAsync(LoggedStep refused) =>
        Task.FromResult(latest.TryRemove(KeyValuePair.Create(refused.Federate, refused)));

    public override Task<List<LoggedStep>> ReadOpenAsync() =>
        Task.FromResult(latest.Values.Where(entry => entry.Reply is null).ToList());

    public override Task<List<LoggedStep>> ReadFromAsync(string federate, long step) =>
        Task.FromResult(latest.Values.Where(entry => entry.Federate == federate && entry.Step >= step).ToList());

    public override Task<bool> AnswerAsync(LoggedStep entry, int epoch) =>
        Task.FromResult(latest.TryUpdate(entry.Federate, entry, entry with { Reply = null, Memo = null }));

    public override Task AttendAsync(string federate) => Task.FromResult(absences.TryAdd(federate, TimeSpan.Zero));

    public override Task<Dictionary<string, TimeSpan>> AbsencesAsync() =>
        Task.FromResult(new Dictionary<string, TimeSpan>(absences));

    public override Task<string?> WhyUnanswerableAsync(string federate) => Task.FromResult(Ending);
}
