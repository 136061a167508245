using Warpline.Plans;

namespace Warpline;

// What a model promises about the intervals that it sends with.
public sealed partial class ModelBuilder
{
    /// <summary>
    /// Promises that the members send on an outport only with a delay of at least <paramref name="reach"/>, or with an
    /// interval that ends no sooner. Under <see cref="RunOptions.ApproximateTime"/> that is the lookahead of its links.
    /// </summary>
    public void Reach<T>(GroupOutport<T> outport, double reach) => Reach(outport.First, reach);

    /// <summary>The same promise for the outport of a component that is in no group.</summary>
    public void Reach<T>(OutportRef<T> outport, double reach)
    {
        foreach (Endpoint part in outport.Endpoint.Parts)
        {
            if (description.Own(part.Member.Group).Count != 1)
            {
                throw new ModelException(
                    $"A reach holds for a whole group. Give the group's outport instead of {part.Name}."
                );
            }

            Reach(part, reach);
        }
    }

    private void Reach(Endpoint outport, double reach)
    {
        GroupPlan group = description.Own(outport.Member.Group);
        if (!(reach > 0 && double.IsFinite(reach)))
        {
            throw new ModelException(
                FormattableString.Invariant(
                    $"The reach of {group.Name}.{outport.Port.Name} must be a finite number above 0, not {reach}."
                )
            );
        }

        group.Reach ??= new double[group.Declared.Outports.Count];
        group.Reach[outport.Port.Number] = reach;
    }
}
