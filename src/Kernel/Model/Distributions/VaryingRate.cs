namespace Warpline.Randomness;

/// <summary>
/// A Poisson process whose rate is constant within each step, and repeats. An arrival takes one draw, which is spent
/// against the integral of the rate (Çinlar 1975).
/// </summary>
/// <remarks>It stands in the place of the gaps of <see cref="Arrivals"/>, whose fields checkpoints hold.</remarks>
internal sealed class VaryingRate : Distribution
{
    private readonly Steps steps;
    private readonly double[] rates;

    /// <summary>The arrivals that are expected in one pass through all the rates.</summary>
    private readonly double inCycle;

    public VaryingRate(double step, double[] rates)
    {
        bool areValid = rates.All(rate => rate >= 0 && double.IsFinite(rate)) && rates.Any(rate => rate > 0);
        if (!IsPositive(step) || !areValid)
        {
            throw new ModelException("Rates need a step above 0, and values of at least 0, one of them above 0.");
        }

        steps = new Steps(step);
        this.rates = rates;
        inCycle = rates.Sum() * step;
    }

    public override double Mean => rates.Length * steps.Length / inCycle;

    public override double Minimum => 0;

    /// <summary>The gap before the first arrival.</summary>
    public override double Sample(ref RandomStream random) => Next(now: 0, ref random);

    public double Next(double now, ref RandomStream random)
    {
        double left = random.Exponential(1);
        double cycles = Math.Floor(left / inCycle);
        left -= cycles * inCycle;
        double time = now + (cycles * rates.Length * steps.Length);
        for (long number = steps.NumberAt(time); ; number++)
        {
            double rate = rates[number % rates.Length];
            double end = steps.StartOf(number + 1);
            if (rate > 0 && left < rate * (end - time))
            {
                return time + (Math.Max(0, left) / rate);
            }

            left -= rate * (end - time);
            time = end;
        }
    }

    public override string ToString()
    {
        IEnumerable<string> values = rates.Select(rate => FormattableString.Invariant($"{rate}"));
        return FormattableString.Invariant($"rates(step={steps.Length}, values=[{string.Join(", ", values)}])");
    }
}
