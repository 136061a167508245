namespace Warpline.Drills;

/// <summary>
/// A model that no node has installed. Its state is large enough for a leak to show and does not compress, its payloads
/// are objects, and it writes rows.
/// </summary>
[Model("depot", "Shelves of random bytes, which send each other parcels that change them")]
internal sealed partial class Depot : Model
{
    public const long StateBytes = (long)Shelves * WordsPerShelf * sizeof(ulong);

    private const int Shelves = 192;
    private const int WordsPerShelf = 8192;

    public override void Build(ModelBuilder model)
    {
        var shelves = model.AddGroup("shelf", Shelves, _ => new Shelf());
        model.ConnectIndexed(shelves.Out, shelves.Take, lookahead: 1);
    }

    internal sealed record Parcel(ulong Contents);

    internal readonly record struct Audit(string Contents);

    internal sealed partial class Shelf : Component
    {
        private readonly StateArray<ulong> words = new(WordsPerShelf);

        [Outport]
        private partial OutportArray<Parcel> Out { get; }

        [Output("audits.csv")]
        private partial Output<Audit> Audits { get; }

        protected override void Start()
        {
            for (int i = 0; i < WordsPerShelf; i++)
            {
                words[i] = Random.NextBits();
            }

            Send(words[0]);
        }

        [Inport]
        private void Take(Parcel parcel)
        {
            int slot = (int)(parcel.Contents % WordsPerShelf);
            ulong contents = words[slot] + Random.NextBits();
            words[slot] ^= parcel.Contents;
            if (contents % 1000 == 0)
            {
                Audits.Write(new Audit($"{contents:x}"));
            }

            Send(contents);
        }

        private void Send(ulong contents) =>
            Out[(int)((contents >> 32) % Shelves)].Send(new Parcel(contents), 1 + (20 * Random.NextDouble()));
    }
}
