namespace Warpline.Models;

/// <summary>
/// An epidemic on a graph of contacts. A person is susceptible, then infected but not yet infectious, then infectious,
/// and then immune. Time is in days.
/// </summary>
[Model("epidemic", "An epidemic on a random graph of contacts, or on an edge list")]
public sealed partial class Epidemic : Model
{
    /// <summary>How many people the random graph has.</summary>
    [Parameter("people in the random graph", Min = 2)]
    public int People { get; init; } = 100_000;

    /// <summary>How many others each of them can infect.</summary>
    [Parameter("others whom each of them can infect", Min = 0, Max = 100_000)]
    public int Contacts { get; init; } = 10;

    /// <summary>A list of pairs of people who can infect each other, in place of the random graph.</summary>
    [Parameter("an edge list, in place of the random graph")]
    public InputFile? Edges { get; init; }

    /// <summary>How many people are infected at time 0.</summary>
    [Parameter("people who are infected at time 0", Min = 0)]
    public int Infected { get; init; } = 10;

    /// <summary>The rate at which an infectious person infects each contact.</summary>
    [Parameter("infections a day along each contact", Positive = true)]
    public double Rate { get; init; } = 0.05;

    /// <summary>The days from a person's infection until that person is infectious.</summary>
    [Parameter("days from infection until a person is infectious", Min = 0)]
    public double Latency { get; init; } = 1;

    /// <summary>The mean of the days for which a person is infectious, which are exponential.</summary>
    [Parameter("mean days for which a person is infectious", Positive = true)]
    public double InfectiousMean { get; init; } = 5;

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        int[][]? listed = Edges is null ? null : EdgeListReader.Read(Edges);
        int count = listed?.Length ?? People;
        long seed = model.Seed;

        // The first cases lie evenly through the population.
        var people = model.AddGroup("person", count, i => new Person(this, (long)i * Infected % count < Infected));
        model.Connect(
            people.Contacts,
            i => (listed?[i] ?? DrawContacts(seed, i)).Select(contact => people[contact].Expose),
            lookahead: Latency
        );
    }

    /// <summary>They depend only on the seed and the person, so the whole graph is never in memory.</summary>
    private int[] DrawContacts(long seed, int person)
    {
        var random = new RandomStream(new RandomStream((ulong)seed).NextBits() + (ulong)person);
        int[] contacts = new int[Contacts];
        for (int k = 0; k < contacts.Length; k++)
        {
            int other = random.Next(People - 1);
            contacts[k] = other < person ? other : other + 1;
        }

        return contacts;
    }

    internal sealed partial class Person(Epidemic disease, bool isFirstCase) : Component
    {
        private bool isSusceptible = true;

        [Outport(Optional = true)]
        private partial OutportArray<Signal> Contacts { get; }

        [Statistic]
        private partial Counter Infections { get; }

        [Statistic]
        private partial Level Infected { get; }

        protected override void Start()
        {
            if (isFirstCase)
            {
                Expose();
            }
        }

        [Inport]
        private void Expose()
        {
            if (!isSusceptible)
            {
                return;
            }

            isSusceptible = false;
            Infections.Add();
            Infected.Set(1);
            double infectious = Random.Exponential(disease.InfectiousMean);
            RecoverTimer.Set(disease.Latency + infectious);
            for (int k = 0; k < Contacts.Count; k++)
            {
                double wait = Random.Exponential(1 / disease.Rate);
                if (wait < infectious)
                {
                    Contacts[k].Send(default, disease.Latency + wait);
                }
            }
        }

        [Timer]
        private void Recover() => Infected.Set(0);
    }
}
