namespace Warpline.Drills;

/// <summary>
/// A model that no node has installed, whose first third does nearly all the work without saying so. Its payloads and
/// state are classes, so they travel by Hyperion.
/// </summary>
[Model("lopsided", "A ring of components, of which the first third do nearly all the work")]
internal sealed partial class Lopsided : Model
{
    private const int Size = 48;

    public override void Build(ModelBuilder model)
    {
        var workers = model.AddGroup("worker", Size, i => new Worker(i < Size / 3 ? 0.01 : 1));
        model.ConnectIndexed(workers.Out, workers.Read, lookahead: 5);
    }

    internal sealed record Letter(string Text);

    internal sealed partial class Worker(double period) : Component
    {
        private readonly List<string> letters = [];
        private ulong mix;

        [Outport]
        private partial OutportArray<Letter> Out { get; }

        [Statistic]
        private partial Tally Kept { get; }

        protected override void Start() => WorkTimer.Set(period);

        [Timer]
        private void Work()
        {
            for (int round = 0; round < 20_000; round++)
            {
                mix = ((mix ^ (mix >> 29)) * 9) + 1;
            }

            if (Random.Chance(period / 10))
            {
                Out[(Index + 1) % Size].Send(new Letter($"{mix:x}"), 5);
            }

            WorkTimer.Set(period);
        }

        [Inport]
        private void Read(Letter letter)
        {
            if (letters.Count == 4)
            {
                letters.RemoveAt(0);
            }

            letters.Add(letter.Text);
            Kept.Record(letters.Sum(text => text[0]));
        }
    }
}
