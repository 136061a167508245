namespace Warpline.Components;

/// <summary>The multiples of a run's resolution, to which event times are rounded.</summary>
internal sealed class TimeGrid(double step)
{
    /// <summary>A lookahead is lowered by this share of a step, so that no rounding of a sum can break it.</summary>
    private const double Margin = 1e-3;

    /// <summary>Dividing by 10 gives the 0.3 that a user would write, which multiplying by 0.1 does not.</summary>
    private readonly double perUnit = 1 / Math.Round(1 / step) == step ? Math.Round(1 / step) : 0;

    public double Round(double time)
    {
        double steps = Math.Round(time / step, MidpointRounding.AwayFromZero);
        return perUnit > 0 ? steps / perUnit : steps * step;
    }

    /// <summary>What is left of a link's lookahead, when its delays may be rounded down.</summary>
    public double Lookahead(double declared) =>
        Math.Max(0, Math.Ceiling((declared / step) - 0.5 - Margin) - Margin) * step;
}
