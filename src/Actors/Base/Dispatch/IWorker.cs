namespace Warpline.Dispatch;

/// <summary>One of an executor's queues of jobs, with the thread that serves it.</summary>
internal interface IWorker
{
    Thread Thread { get; }

    /// <summary>
    /// Gives the queue a new thread. The one that it had ends when its job does, if that ever happens.
    /// </summary>
    void StartThread();
}
