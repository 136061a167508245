using System.Net.Sockets;

namespace Warpline.Messaging;

/// <summary>
/// Notices what comes on one lane. A thread of its own sleeps on the socket. When a message comes, the LPs' threads
/// take over and poll it between their turns, until they give it back. Only one of them has it at a time.
/// </summary>
internal sealed class LaneWatch(PolledStream stream, DelayLine delays)
{
    private static readonly TimeSpan ClosedCheckPeriod = TimeSpan.FromSeconds(1);

    private readonly object gate = new();
    private bool isLent;

    public Socket Socket => stream.Socket;

    /// <summary>When the lane last brought something.</summary>
    public long LastHeard { get; set; }

    /// <summary>Watches until the socket is closed.</summary>
    /// <param name="lend">Has the LPs' threads take over.</param>
    public void Run(Action<LaneWatch> lend)
    {
        try
        {
            while (true)
            {
                if (Serve(Wait()))
                {
                    isLent = true;
                    lend(this);
                    WaitUntilGivenBack();
                }
            }
        }
        catch (Exception error) when (Lane.IsBreak(error))
        {
            // The read that is waiting then fails too, which ends the lane.
            stream.Dispose();
            stream.OnReadable();
        }
    }

    /// <summary>Reads and delivers what there is. Returns whether there was anything.</summary>
    public bool Serve(bool isReadable)
    {
        if (isReadable)
        {
            stream.OnReadable();
        }

        return delays.DeliverDue() || isReadable;
    }

    public void GiveBack()
    {
        lock (gate)
        {
            isLent = false;
            Monitor.Pulse(gate);
        }
    }

    /// <summary>Returns whether the socket is readable.</summary>
    private bool Wait()
    {
        if (delays.UntilNext is not { } time)
        {
            return Socket.Poll(-1, SelectMode.SelectRead);
        }

        PreciseWait.UntilReadable(Socket, time);
        return Socket.Poll(0, SelectMode.SelectRead);
    }

    private void WaitUntilGivenBack()
    {
        lock (gate)
        {
            while (isLent)
            {
                // The LPs' threads give nothing back once their actor system has ended.
                ObjectDisposedException.ThrowIf(Socket.SafeHandle.IsClosed, Socket);
                Monitor.Wait(gate, ClosedCheckPeriod);
            }
        }
    }
}
