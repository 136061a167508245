using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Warpline.Bundles;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Runs;

namespace Warpline.Cli.Sweeps;

/// <summary>One combination of the varied parameters.</summary>
/// <param name="Target">The model with them set.</param>
/// <param name="Varied">Their values, as they were typed.</param>
/// <param name="Parameters">All of the model's parameters, as a result shows them.</param>
/// <param name="Digest">A hash of all that its results depend on, except the seed.</param>
internal sealed record Point(Target Target, Setting[] Varied, JsonObject Parameters, string Digest)
{
    /// <summary>Null unless its runs go on from a checkpoint.</summary>
    public Fork? Fork { get; init; }
}

/// <summary>One run of a sweep.</summary>
internal sealed record Replication(Point Point, long Seed)
{
    /// <summary>Equal keys mean equal results.</summary>
    public string Key => FormattableString.Invariant($"{Point.Digest}-{Seed}");

    public RunOptions Options => Point.Target.Options with { Seed = Seed };

    public Target Target => Point.Fork?.Inheriting(Point.Target with { Options = Options }) ?? Point.Target;

    public ModelPlan Plan() => Target.Bind().Plan(Options);
}

/// <summary>
/// The runs of a sweep. Every point has the same seeds, so that points differ by their parameters more than by chance.
/// </summary>
internal sealed class Grid
{
    public const int MaxPoints = 10_000;
    public const int MaxRuns = 100_000;

    private const int FamilyDigits = 8;
    private const int DigestDigits = 20;

    private readonly long firstSeed;
    private readonly Fork? fork;

    /// <summary>Builds the model at every point, so that a wrong value is reported before anything runs.</summary>
    public Grid(Target target, IEnumerable<KeyValuePair<string, string>> vary, int replications, Fork? fork = null)
    {
        this.fork = fork;
        Setting[][] axes = [.. vary.Select(axis => Axis(axis.Key, axis.Value))];
        Keys = [.. axes.Select(axis => axis[0].Key)];
        Replications = replications;
        firstSeed = target.Options.Seed;
        if (FirstRepeated(Keys, StringComparer.OrdinalIgnoreCase) is { } key)
        {
            throw new ModelException($"--vary names '{key}' twice. Give all its values at once, as in {key}=1,2,3.");
        }

        double points = axes.Aggregate(1.0, (count, axis) => count * axis.Length);
        if (points > MaxPoints || points * replications > MaxRuns)
        {
            throw new ModelException(
                $"A sweep has at most {MaxPoints:N0} points and {MaxRuns:N0} runs, and this one has "
                    + $"{points:N0} and {points * replications:N0}. Split it."
            );
        }

        if (firstSeed > long.MaxValue - replications)
        {
            throw new ModelException($"The seeds would pass {long.MaxValue}. Give a smaller --seed.");
        }

        // Each file is read once, so that editing it meanwhile cannot mix two experiments.
        ConcurrentDictionary<string, byte[]> files = [];
        Target cached = target with { Read = path => files.GetOrAdd(path, target.Read) };
        Points = [.. Combinations(axes).Select(varied => PointOf(cached, varied))];
        var family = new
        {
            Model = target.Type.FullName,
            Settings = WithoutOrigins(target.Settings),
            target.Options,
            Keys,
        };
        Family = DigestOf(family)[..FamilyDigits];
    }

    public string[] Keys { get; }

    public Point[] Points { get; }

    /// <summary>It may be raised, up to <see cref="MostReplications"/>.</summary>
    public int Replications { get; set; }

    public int MostReplications => (int)Math.Min(MaxRuns / Points.Length, long.MaxValue - Math.Max(0, firstSeed));

    /// <summary>How the input files were read.</summary>
    public List<string> Inputs { get; } = [];

    /// <summary>The names of the statistics of all points.</summary>
    public HashSet<string> Statistics { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// A hash that names the sweep's journal. It stays the same when only the code, the input files, the values to vary
    /// or the number of replications change.
    /// </summary>
    public string Family { get; }

    /// <summary>Seed by seed, so that every point is reached early, and with it any failure.</summary>
    public IEnumerable<Replication> Runs =>
        Enumerable
            .Range(0, Replications)
            .SelectMany(i => Points.Select(point => new Replication(point, firstSeed + i)));

    public IEnumerable<Replication> RunsOf(Point point) =>
        Enumerable.Range(0, Replications).Select(i => new Replication(point, firstSeed + i));

    private static Setting[] Axis(string key, string list)
    {
        string[] values = [.. CallSyntax.Split(list, ',').Select(CallSyntax.Unquote)];
        if (values.Length == 0 || values.Contains(""))
        {
            throw new ModelException($"--vary {key} has an empty value. Write {key}=A,B,C.");
        }

        return FirstRepeated(values, StringComparer.Ordinal) is { } value
            ? throw new ModelException(
                $"--vary {key} has the value '{value}' twice. Commas separate values, so write decimals with a point."
            )
            : [.. values.Select(text => new Setting(key, text, $"--vary {key}"))];
    }

    /// <summary>Every way to take one value from each axis. The last axis varies fastest.</summary>
    private static IEnumerable<Setting[]> Combinations(Setting[][] axes)
    {
        if (axes.Length == 0)
        {
            return
            [
                [],
            ];
        }

        return from head in Combinations(axes[..^1])
            from value in axes[^1]
            select (Setting[])[.. head, value];
    }

    private static string? FirstRepeated(string[] words, StringComparer comparer) =>
        words.CountBy(word => word, comparer).FirstOrDefault(word => word.Value > 1).Key;

    private Point PointOf(Target common, Setting[] varied)
    {
        Target target = common with { Settings = [.. common.Settings, .. varied] };
        Bundler bundler = target.Bind();
        ModelPlan plan = bundler.Plan(target.Options);
        fork?.Check(target);
        Inputs.AddRange([.. plan.RemarksOnInputs(warnings: false).Except(Inputs)]);
        Statistics.UnionWith(plan.Statistics.Select(statistic => statistic.Name));
        RunSpec spec = bundler.Pack(target.Options with { Seed = 0 }, new ExecutionOptions()).Spec;
        JsonObject parameters = ResultDocument.Object(
            Parameter.Of(target.Type).Select(p => KeyValuePair.Create(p.Name, p.Show(bundler.Model))),
            ResultDocument.Value
        );
        Guid engine = typeof(Model).Module.ModuleVersionId;
        var dependencies = new
        {
            engine,
            spec.ModelType,
            spec.Assemblies,
            spec.Inputs,
            spec.Options,
            spec.From,
            Settings = WithoutOrigins(spec.Settings),
        };
        return new Point(target, varied, parameters, DigestOf(dependencies)[..DigestDigits]) { Fork = fork };
    }

    /// <summary>Where a setting was written does not affect a result.</summary>
    private static IEnumerable<Setting> WithoutOrigins(IEnumerable<Setting> settings) =>
        settings.Select(setting => setting with { Origin = null });

    private static string DigestOf<T>(T value) => Bundle.HashOf(Json.WriteBytes(value));
}
