using Warpline.Checkpoints;
using Warpline.Execution;

namespace Warpline.Statistics;

/// <summary>A whole checkpoint in memory, from which one LP can go on. Several may share it.</summary>
/// <param name="Time">Every event before this is in it, and none after.</param>
/// <param name="Totals">What had been committed, apart from the components' own cells.</param>
/// <param name="Parts">Its parts.</param>
internal sealed record LoadedCheckpoint(double Time, byte[] Totals, IReadOnlyList<byte[]> Parts)
{
    /// <summary>Null unless it is another run's.</summary>
    public Inheritance? Inheritance { get; init; }

    public Totals Carried()
    {
        Totals carried = Statistics.Totals.FromBytes(Totals);
        if (Inheritance is { ForgetsStatistics: true })
        {
            carried.ForgetStatistics();
        }

        return carried;
    }

    /// <exception cref="ModelException">It does not fit the LP's model.</exception>
    public void Restore(LpEngine engine)
    {
        try
        {
            var reader = new CheckpointReader(engine) { Inheritance = Inheritance };
            if (Parts.Sum(part => reader.Restore(part)) != engine.Plan.Components)
            {
                throw new InvalidDataException("It does not hold every component exactly once.");
            }
        }
        catch (InvalidDataException error)
        {
            throw new ModelException($"The checkpoint does not fit the model. {error.Message}");
        }
    }
}
