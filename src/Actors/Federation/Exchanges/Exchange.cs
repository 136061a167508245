namespace Warpline.Federating;

/// <summary>
/// The log through which federates and a run's coordinator speak: a request is written, and the reply is written beside
/// it. Neither acts on what is not logged, so either may die at any moment, and they need not be on one node.
/// </summary>
internal abstract class Exchange
{
    /// <summary>Logs a request, unless its step is there already.</summary>
    public abstract Task PostAsync(LoggedStep entry);

    public abstract Task<LoggedStep?> FindAsync(string federate, long step);

    /// <summary>Removes a request that was refused, so that its step can be made again.</summary>
    public abstract Task WithdrawAsync(LoggedStep refused);

    /// <summary>The requests with no reply, in order of step.</summary>
    public abstract Task<List<LoggedStep>> ReadOpenAsync();

    /// <summary>A federate's steps from one on, in order.</summary>
    public abstract Task<List<LoggedStep>> ReadFromAsync(string federate, long step);

    /// <summary>Logs a reply. Returns false if another epoch has begun, or has replied first.</summary>
    public abstract Task<bool> AnswerAsync(LoggedStep entry, int epoch);

    /// <summary>Records that a federate is connected.</summary>
    public abstract Task AttendAsync(string federate);

    /// <summary>How long ago each federate was last connected.</summary>
    public abstract Task<Dictionary<string, TimeSpan>> AbsencesAsync();

    /// <summary>Why a federate's request will never be answered, or null if it may be.</summary>
    public abstract Task<string?> WhyUnanswerableAsync(string federate);
}
