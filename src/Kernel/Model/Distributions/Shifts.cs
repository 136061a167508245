using System.Globalization;
using Warpline.Randomness;

namespace Warpline;

/// <summary>
/// A whole number that follows a schedule, such as the servers on duty. Each value holds for one step, and the schedule
/// repeats. As a parameter it is a plain number, or <c>shifts(step=480, values=[2, 5, 0])</c>.
/// </summary>
[Immutable]
public sealed class Shifts
{
    private readonly Steps steps;
    private readonly int[] values;

    /// <summary>A schedule that begins at time 0.</summary>
    /// <param name="step">How long each value holds.</param>
    /// <param name="values">The values, each at least 0.</param>
    /// <exception cref="ModelException">The step or a value is out of range, or all values are 0.</exception>
    public Shifts(double step, params IEnumerable<int> values)
    {
        this.values = [.. values];
        if (!Distribution.IsPositive(step) || !this.values.Any(value => value > 0) || this.values.Min() < 0)
        {
            throw new ModelException("Shifts need a step above 0, and values of at least 0, one of them above 0.");
        }

        steps = new Steps(step);
        Most = this.values.Max();
        IsConstant = this.values.Min() == Most;
    }

    /// <summary>The largest value.</summary>
    public int Most { get; }

    /// <summary>Whether the value never changes.</summary>
    public bool IsConstant { get; }

    /// <summary>The average over time.</summary>
    public double Mean => values.Average();

    internal ulong Digest =>
        values.Aggregate(BitConverter.DoubleToUInt64Bits(steps.Length), (sum, value) => Hash.Pair(sum, (ulong)value));

    /// <summary>A number that never changes.</summary>
    public static implicit operator Shifts(int value) => new(1, value);

    /// <summary>The value at a time.</summary>
    public int At(double time) => IsConstant ? Most : values[(int)(steps.NumberAt(time) % values.Length)];

    /// <summary>The first time after a given one at which the value changes; infinity if it never does.</summary>
    public double NextChange(double time)
    {
        if (IsConstant)
        {
            return double.PositiveInfinity;
        }

        long number = steps.NumberAt(time);
        int present = values[number % values.Length];
        while (values[number % values.Length] == present)
        {
            number++;
        }

        return steps.StartOf(number);
    }

    /// <summary>The schedule as a parameter spells it.</summary>
    public override string ToString() =>
        values.Length == 1
            ? Most.ToString(CultureInfo.InvariantCulture)
            : FormattableString.Invariant($"shifts(step={steps.Length}, values=[{string.Join(", ", values)}])");

    internal static Shifts Read(CallSyntax call)
    {
        const string Usage = "Write a whole number, or shifts(step=…, values=[…]).";
        if (call.Name == "constant")
        {
            call.CheckArguments(["value"], Usage);
            int value = call.Get("value", 0);
            return value > 0 ? value : throw new ModelException($"It must be at least 1, not {value}.");
        }

        if (call.Name != "shifts" || !call.Has("step") || !call.Has("values"))
        {
            throw new ModelException($"Cannot read {InputFile.Quote(call.ToString())}. {Usage}");
        }

        call.CheckArguments(["step", "values"], Usage);
        return new Shifts(call["step"], call.Get<int[]>("values", []));
    }
}
