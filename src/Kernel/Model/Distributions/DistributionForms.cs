using Warpline.Tables;
using static Warpline.Distribution;

namespace Warpline.Randomness;

/// <summary>
/// Every way to write a distribution. In a list of arguments, a question mark follows an optional one.
/// </summary>
internal static class DistributionForms
{
    private static readonly Form[] Forms =
    [
        new("constant", "value", a => Constant(a["value"])),
        new("uniform", "min max", a => Uniform(a["min"], a["max"])),
        new("exponential", "mean min?", a => Exponential(a["mean"], a.Get("min", 0.0))),
        new("exponential", "rate", a => Exponential(1 / a["rate"])),
        new("normal", "mean sd min? max?", a =>
            Normal(a["mean"], a["sd"], a.Get("min", double.NegativeInfinity), a.Get("max", double.PositiveInfinity))
        ),
        new("lognormal", "mean sd", a => Lognormal(a["mean"], a["sd"])),
        new("lognormal", "mu sigma", a => Randomness.Lognormal.OfLogarithm(a["mu"], a["sigma"])),
        new("gamma", "mean sd", a => Randomness.Gamma.OfMoments(a["mean"], a["sd"])),
        new("gamma", "shape scale", a => Gamma(a["shape"], a["scale"])),
        new("gamma", "shape rate", a => Gamma(a["shape"], 1 / a["rate"])),
        new("gamma", "shape mean", a => Gamma(a["shape"], a["mean"] / a["shape"])),
        new("erlang", "k mean", a => Erlang(a.Get("k", 0), a["mean"])),
        new("erlang", "k rate", a => Erlang(a.Get("k", 0), a["k"] / a["rate"])),
        new("weibull", "shape scale", a => Weibull(a["shape"], a["scale"])),
        new("pareto", "shape scale", a => Pareto(a["shape"], a["scale"])),
        new("triangular", "min mode max", a => Triangular(a["min"], a["mode"], a["max"])),
        new("poisson", "mean", a => Poisson(a["mean"])),
        new("bernoulli", "p", a => Bernoulli(a["p"])),
        new("discrete", "values weights?", a =>
            Discrete(a.Get<double[]>("values", []), a.Get<double[]?>("weights", null))
        ),
        new("empirical", "values interpolate?", a =>
            Empirical(a.Get<double[]>("values", []), a.Get("interpolate", false))
        ),
        new("empirical", "file column? decimal? unit? two-parts? interpolate?", (a, open) =>
            Empirical(Observations(a, open), a.Get("interpolate", false))
        ),
    ];

    /// <summary>
    /// Reads a distribution. <paramref name="others"/> are further names that the caller would have taken.
    /// </summary>
    public static Distribution Read(CallSyntax call, Func<string, InputFile> open, params string[] others)
    {
        Form[] forms = Array.FindAll(Forms, form => form.Name == call.Name);
        if (forms.Length == 0)
        {
            IEnumerable<string> known = Forms.Select(form => form.Name).Distinct().Concat(others);
            throw new ModelException(
                $"There is no distribution {InputFile.Quote(call.Name)}. {Names.Suggest(call.Name, known)}"
            );
        }

        string usage = $"Write {string.Join(" or ", forms.AsEnumerable())}.";
        call.CheckArguments(forms.SelectMany(form => form.All).Distinct(), usage);
        Form fitting = Array.Find(forms, form => form.Required.All(call.Has) && call.Arguments.All(form.All.Contains))
            ?? throw new ModelException(
                $"{InputFile.Quote(call.ToString())} has too few arguments, or some that do not go together. {usage}"
            );
        Distribution distribution = fitting.Make(call, open);
        distribution.Written = call.ToString();
        return distribution;
    }

    private static double[] Observations(CallSyntax call, Func<string, InputFile> open)
    {
        string[] usual = ["value", "values", "duration"];
        string? wanted = call.Get<string?>("column", null);
        InputFile file = open(call.Get("file", ""));
        var table = CsvTable.Read(file, wanted, call.Get<DecimalMark?>("decimal", null), usual);
        Column column = wanted is null ? table.WithHeading(usual) ?? table.OnlyWithValues() : table.Named(wanted);
        (double[] values, string unit) = DurationColumn.Read(column, call, call.Get<TimeUnit?>("unit", null));
        file.Explain(
            FormattableString.Invariant(
                $"{values.Length:N0} values from {column}{unit}, with a mean of {values.Average():G6}."
            )
        );
        return values;
    }

    private sealed record Form(
        string Name,
        string Arguments,
        Func<CallSyntax, Func<string, InputFile>, Distribution> Make
    )
    {
        public Form(string name, string arguments, Func<CallSyntax, Distribution> make)
            : this(name, arguments, (call, _) => make(call)) { }

        public string[] All => Arguments.Replace("?", "", StringComparison.Ordinal).Split(' ');

        public IEnumerable<string> Required => Arguments.Split(' ').Where(argument => argument[^1] != '?');

        public override string ToString() =>
            $"{Name}({string.Join(", ", Required.Select(argument => argument + "=…"))})";
    }
}
