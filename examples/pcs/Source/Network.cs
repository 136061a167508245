using Warpline;

namespace Cellular;

/// <summary>
/// The cells and the portables as one component, with no port between them: the baseline for measuring what ports cost.
/// </summary>
internal sealed partial class Network(
    int width,
    int height,
    int channelsPerCell,
    int portablesPerCell,
    double nextCallMean,
    double nextMoveMean,
    double callTimeMean
) : Component
{
    private readonly StateArray<int> busy = new(width * height);
    private readonly StateArray<User> users = new(width * height * portablesPerCell);
    private readonly MinQueue<int> agenda = new();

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
        if (GetChannel(user.Cell))
        {
            return user with { Calling = true, Changes = Now + Random.Exponential(callTimeMean) };
        }

        Blocked.Add();
        return Idle(user);
    }

    private User HangUp(User user)
    {
        busy[user.Cell]--;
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
        busy[user.Cell]--;
        if (GetChannel(moved.Cell))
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

    private bool GetChannel(int index)
    {
        if (busy[index] >= channelsPerCell)
        {
            return false;
        }

        busy[index]++;
        return true;
    }

    /// <summary>A portable, with when its call next begins or ends and when it next moves.</summary>
    private readonly record struct User(int Cell, bool Calling, double Changes, double Moves);
}
