using Warpline;

namespace Cellular;

/// <summary>
/// The cells and the portables as one component, with no port between them: the yardstick for what ports cost.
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
            Plan(
                i,
                new User(
                    i / portablesPerCell,
                    false,
                    Random.Exponential(nextCallMean),
                    Random.Exponential(nextMoveMean)
                )
            );
        }

        NextTimer.SetAt(agenda.Peek().Priority);
    }

    [Timer]
    private void Next()
    {
        int who = agenda.Take();
        User user = users[who];
        Plan(
            who,
            user.Moves < user.Changes ? Move(user)
                : user.Calling ? HangUp(user)
                : Dial(user)
        );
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
        int x = user.Cell % width;
        int y = user.Cell / width;
        int way = Random.Next(4);
        (x, y) =
            way < 2 ? ((x + (way == 0 ? 1 : width - 1)) % width, y) : (x, (y + (way == 2 ? 1 : height - 1)) % height);
        User moved = user with { Cell = (y * width) + x, Moves = Now + Random.Exponential(nextMoveMean) };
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
