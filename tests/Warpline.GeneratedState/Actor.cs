namespace Warpline.GeneratedState;

/// <summary>The component, whose fields, timer and messages have generated types.</summary>
internal sealed partial class Actor<TFixed, TFree, TTimed, TSent>(
    [Constant] Script<TFixed, TFree, TTimed, TSent> script,
    int seed
) : Component
{
    private readonly TFixed readOnly = script.Fixed.Create(seed);
    private readonly Cell<TTimed> held = new(script.Timed.Create(seed));
    private TFree free = script.Free.Create(seed);
    private TSent kept = script.Sent.Create(seed);

    [Outport]
    private partial OutportArray<Letter<TSent>> Out { get; }

    [Output("seen.csv")]
    private partial Output<string> Seen { get; }

    protected override void Start()
    {
        TickTimer.Set(Schedule.PeriodOf(Index), held);
        for (int letter = 0; letter < Schedule.LettersPerActor; letter++)
        {
            int n = Schedule.FirstNumber(seed, Index, letter);
            Send(new Letter<TSent>(script.Sent.Create(n), n));
        }
    }

    [Inport]
    private void In(Letter<TSent> letter)
    {
        (ulong seen, Letter<TSent> onward) = script.Receive(letter, readOnly, ref free, ref kept);
        script.Touch(held, letter.Number);
        Seen.Write(Schedule.Row(Now, Index, seen));
        Send(onward);
    }

    [Timer]
    private void Tick(Cell<TTimed> fired)
    {
        Seen.Write(Schedule.Row(Now, Index, script.Fire(fired, held)));
        TickTimer.Set(Schedule.PeriodOf(Index), fired);
    }

    private void Send(Letter<TSent> letter)
    {
        Out[Schedule.TargetOf(letter.Number)].Send(letter, Schedule.DelayOf(letter.Number));

        // The plain run does not do this, so the two agree only if the receiver cannot see it.
        _ = script.Sent.Change(letter.Contents, letter.Number);
    }
}

/// <summary>
/// The same with no field but those of the first two types, which may then need no copy of any object.
/// </summary>
internal sealed partial class PlainActor<TFixed, TFree>([Constant] Script<TFixed, TFree, int, int> script, int seed)
    : Component
{
    private readonly TFixed readOnly = script.Fixed.Create(seed);
    private TFree free = script.Free.Create(seed);
    private int kept = script.Sent.Create(seed);

    [Outport]
    private partial OutportArray<Letter<int>> Out { get; }

    [Output("seen.csv")]
    private partial Output<string> Seen { get; }

    protected override void Start()
    {
        for (int letter = 0; letter < Schedule.LettersPerActor; letter++)
        {
            int n = Schedule.FirstNumber(seed, Index, letter);
            Out[Schedule.TargetOf(n)].Send(new Letter<int>(script.Sent.Create(n), n), Schedule.DelayOf(n));
        }
    }

    [Inport]
    private void In(Letter<int> letter)
    {
        (ulong seen, Letter<int> onward) = script.Receive(letter, readOnly, ref free, ref kept);
        Seen.Write(Schedule.Row(Now, Index, seen));
        Out[Schedule.TargetOf(onward.Number)].Send(onward, Schedule.DelayOf(onward.Number));
    }
}
