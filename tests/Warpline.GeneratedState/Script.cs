namespace Warpline.GeneratedState;

/// <summary>A message: a generated payload, and a number that says what its receiver does.</summary>
internal readonly record struct Letter<T>(T Contents, int Number);

/// <summary>
/// What an actor does at each event. The component and the plain run both follow it, each on its own variables.
/// </summary>
/// <typeparam name="TFixed">A field that is read-only.</typeparam>
/// <typeparam name="TFree">A field that is assigned.</typeparam>
/// <typeparam name="TTimed">What a timer and a field share.</typeparam>
/// <typeparam name="TSent">The payload.</typeparam>
internal sealed record Script<TFixed, TFree, TTimed, TSent>(
    Part<TFixed> Fixed,
    Part<TFree> Free,
    Part<TTimed> Timed,
    Part<TSent> Sent
)
{
    /// <summary>Takes a message: changes the fields and the message, and keeps the message or passes it on.</summary>
    public (ulong Seen, Letter<TSent> Onward) Receive(
        Letter<TSent> letter,
        TFixed readOnly,
        ref TFree free,
        ref TSent kept
    )
    {
        int n = letter.Number;
        _ = Fixed.Change(readOnly, n);
        free = Free.Change(free, Numbers.Next(n + 1));
        TSent contents = Sent.Change(letter.Contents, Numbers.Next(n + 2));
        if (n % 3 == 0)
        {
            (contents, kept) = (kept, contents);
        }

        ulong seen = Numbers.Fold([Fixed.Read(readOnly), Free.Read(free), Sent.Read(kept), Sent.Read(contents)]);
        return (seen, new Letter<TSent>(contents, Numbers.Next((int)(seen >> 33) ^ n)));
    }

    /// <summary>Changes what the timer holds, through the field.</summary>
    public void Touch(Cell<TTimed> held, int n) => held.Value = Timed.Change(held.Value, n);

    public ulong Fire(Cell<TTimed> fired, Cell<TTimed> held) => Timed.Read(fired.Value) + (fired == held ? 1UL : 0);
}

/// <summary>
/// When and where events happen. No two of them have the same time, so the plain run needs no rule for ties.
/// </summary>
internal static class Schedule
{
    public const int Actors = 3;
    public const int LettersPerActor = 2;
    public const double Checkpoint = 4;
    public const double End = 8;

    public static double DelayOf(int n) => 0.01 + (n / (double)int.MaxValue);

    public static double PeriodOf(int actor) => Math.Sqrt(2 + actor) / Math.PI * 2;

    public static int TargetOf(int n) => n / 3 % Actors;

    public static int FirstNumber(int seed, int actor, int letter) =>
        Numbers.Next((seed * 16) + (actor * LettersPerActor) + letter);

    public static string Row(double time, int actor, ulong seen) =>
        FormattableString.Invariant($"{time} {actor} {seen}");
}
