using Warpline;

namespace Cellular;

/// <summary>
/// Every portable of a PCS network, on a torus of cells. A caller that is blocked or dropped goes idle.
/// </summary>
/// <param name="width">Cells in a row.</param>
/// <param name="height">Rows.</param>
/// <param name="portablesPerCell">How many start in each cell.</param>
/// <param name="nextCallMean">The mean time between calls.</param>
/// <param name="nextMoveMean">The mean time in a cell.</param>
/// <param name="callTimeMean">The mean length of a call.</param>
public sealed partial class Portable(
    int width = 16,
    int height = 16,
    int portablesPerCell = 16,
    double nextCallMean = 18,
    double nextMoveMean = 450,
    double callTimeMean = 36
) : Component
{
    private readonly StateArray<User> users = new(width * height * portablesPerCell);
    private readonly MinQueue<int> agenda = new();

    [Outport]
    private partial Caller<int, bool> GetChannel { get; }

    [Outport]
    private partial Caller<int> ReleaseChannel { get; }

    [Statistic]
    private partial Counter Attempts { get; }

    [Statistic]
    private partial Counter Blocked { get; }

    [Statistic]
    private partial Counter Handoffs { get; }

    [Statistic]
    private partial Counter Dropped { get; }

    /// <inheritdoc/>
    protected override void Start()
    {
        for (int i = 0; i < users.Count; i++)
        {
            double firstCall = Random.Exponential(nextCallMean);
            double firstMove = Random.Exponential(nextMoveMean);
            Plan(i, new User(Cell: i / portablesPerCell, Calling: false, firstCall, firstMove));
        }

        NextTimer.SetAt(agenda.Peek().Priority);
    }

    [Timer]
    private void Next()
    {
        int who = agenda.Take();
        User user = users[who];
        if (user.Moves < user.Changes)
        {
            Plan(who, Move(user));
        }
        else
        {
            Plan(who, user.Calling ? HangUp(user) : Dial(user));
        }

        NextTimer.SetAt(agenda.Peek().Priority);
    }

    private User Dial(User user)
    {
        Attempts.Add();
        if (GetChannel.Call(user.Cell))
        {
            return user with { Calling = true, Changes = Now + Random.Exponential(callTimeMean) };
        }

        Blocked.Add();
        return Idle(user);
    }

    private User HangUp(User user)
    {
        ReleaseChannel.Call(user.Cell);
        return Idle(user);
    }

    private User Move(User user)
    {
        User moved = user with { Cell = RandomNeighbour(user.Cell), Moves = Now + Random.Exponential(nextMoveMean) };
        if (!user.Calling)
        {
            return moved;
        }

        Handoffs.Add();
        ReleaseChannel.Call(user.Cell);
        if (GetChannel.Call(moved.Cell))
        {
            return moved;
        }

        Dropped.Add();
        return Idle(moved);
    }

    private int RandomNeighbour(int cell)
    {
        int x = cell % width;
        int y = cell / width;
        return Random.Next(4) switch
        {
            0 => (y * width) + ((x + 1) % width),
            1 => (y * width) + ((x + width - 1) % width),
            2 => ((y + 1) % height * width) + x,
            _ => ((y + height - 1) % height * width) + x,
        };
    }

    private User Idle(User user) => user with { Calling = false, Changes = Now + Random.Exponential(nextCallMean) };

    private void Plan(int who, User user)
    {
        users[who] = user;
        agenda.Add(who, Math.Min(user.Changes, user.Moves));
    }

    /// <summary>A portable, with when its call next begins or ends and when it next moves.</summary>
    private readonly record struct User(int Cell, bool Calling, double Changes, double Moves);
}
