using Warpline.Bundles;
using Warpline.Checking;
using Warpline.Checkpoints;
using Warpline.Plans;
using Warpline.Runs;

namespace Warpline.Cli.Targets;

/// <summary>
/// Makes the targets that go on from a stored run's last checkpoint, and refuses those that could not.
/// </summary>
internal sealed class Fork
{
    private readonly string name;
    private readonly RunSnapshot parent;
    private readonly Target unchanged;

    /// <param name="name">The stored run's name.</param>
    /// <param name="parent">That run.</param>
    /// <param name="rebuilt">Code to use in place of the stored code, or null.</param>
    public Fork(string name, RunSnapshot parent, Target? rebuilt)
    {
        this.name = name;
        this.parent = parent;
        if (parent.Manifest is not { Federation: null } manifest || double.IsInfinity(manifest.Time))
        {
            string why = parent.Manifest switch
            {
                null => "has no checkpoint. Give a run a --name, and it keeps one at its end",
                { Federation: not null } => "has federates, whose own state no checkpoint holds",
                _ => "ran until no event was left. Give a run an --until to fork it there",
            };
            throw new ModelException($"The run '{name}' {why}.");
        }

        RunSpec spec = parent.Bundle.Spec;
        var stored = new Target(ModelLoader.FindType(parent.Bundle, unloads: false), spec.Settings, spec.Options)
        {
            Parent = parent.Bundle,
            StoredCode = parent.Bundle,
            From = new ForkSource(
                name,
                manifest.Id,
                manifest.Inheritance ?? new Inheritance(manifest.Time, Reseeds: false, ForgetsStatistics: false),
                spec.From?.BuildSeed ?? spec.Options.Seed
            ),
        };
        unchanged = rebuilt is null
            ? stored
            : stored with
            {
                Type = rebuilt.Type,
                StoredCode = null,
                FolderOf = rebuilt.FolderOf,
            };
        Base = unchanged with { Settings = [.. spec.Settings, .. rebuilt?.Settings ?? []] };
        if (rebuilt is not null && ForkCheck.Misfit(Plan(stored), Plan(unchanged)) is { } misfit)
        {
            throw new ModelException(
                $"The checkpoint of '{name}' does not fit the new code: {misfit}. Leave TARGET out to use the "
                    + "stored code."
            );
        }
    }

    /// <summary>The parent's model, parameters and options.</summary>
    public Target Base { get; }

    private double Time => parent.Manifest!.Time;

    /// <summary>A target with the inheritance that its seed and warm-up call for.</summary>
    public Target Inheriting(Target target)
    {
        RunOptions before = unchanged.Options;
        Inheritance inherited = unchanged.From!.Inheritance;
        Inheritance own = inherited with
        {
            Reseeds = inherited.Reseeds || target.Options.Seed != before.Seed,
            ForgetsStatistics = inherited.ForgetsStatistics || target.Options.Warmup != before.Warmup,
        };
        return target with { From = unchanged.From with { Inheritance = own } };
    }

    /// <summary>
    /// Refuses a target whose options or new parameters could not take effect from the checkpoint on.
    /// </summary>
    public void Check(Target target)
    {
        ModelPlan wanted = Plan(target);
        if (!(wanted.Until > Time))
        {
            throw new ModelException($"The checkpoint of '{name}' is at time {Time:G6}. Give a later --until.");
        }

        if (target.Options.Warmup != unchanged.Options.Warmup && target.Options.Warmup < Time)
        {
            throw new ModelException(
                $"A fork's warm-up cannot end before its checkpoint. Give --warmup {Time} or more."
            );
        }

        Setting[] changes = [.. target.Settings.Skip(unchanged.Settings.Count)];
        ModelPlan before = Plan(unchanged);
        foreach (Setting change in changes.Where(change => change.Value != SettingTree.Empty))
        {
            if (
                TryPlan(unchanged with { Settings = [.. unchanged.Settings, change], FolderOf = target.FolderOf })
                    is { } alone
                && Changes(before, alone)
            )
            {
                CheckFit(before, alone, $"'{change.Key}'");
                if (!ForkCheck.GoOnDifferently(before, alone))
                {
                    throw new ModelException(
                        $"'{change.Key}' could not take effect in a fork: it only shapes the start of a run, "
                            + "and the state "
                            + "comes from the checkpoint. A component must keep it in a field that is never assigned."
                    );
                }
            }
        }

        CheckFit(before, wanted, "These parameters");
    }

    private static ModelPlan Plan(Target target) => target.Bind().Plan(target.Options);

    /// <summary>Null for a parameter that is valid only together with others.</summary>
    private static ModelPlan? TryPlan(Target target)
    {
        try
        {
            return Plan(target);
        }
        catch (ModelException)
        {
            return null;
        }
    }

    private static bool Changes(ModelPlan before, ModelPlan after) =>
        ResultDocument.Value(before.Model.ShowParameters())!.ToJsonString()
        != ResultDocument.Value(after.Model.ShowParameters())!.ToJsonString();

    private static void CheckFit(ModelPlan before, ModelPlan after, string what)
    {
        if (ForkCheck.Misfit(before, after) is { } misfit)
        {
            throw new ModelException(
                $"{what} could not take effect in a fork, since the checkpoint would not fit: {misfit}."
            );
        }
    }
}
