namespace Warpline.Federating;

/// <summary>Takes a federate's request to its run, and brings the reply.</summary>
internal interface ILine : IDisposable
{
    Task<string> AskAsync(string request, CancellationToken cancellation);
}
