using System.Reflection;
using Warpline.Components;
using Warpline.Format1;

namespace Warpline.Plans;

/// <summary>A model's classes as the checkpoints of format 1 describe them.</summary>
internal sealed class Format1Model
{
    private readonly Dictionary<Type, Format1Layout> layouts = [];

    public Format1Model(IEnumerable<ComponentGroup> classes, IReadOnlyCollection<Assembly> assemblies, Assembly model)
    {
        Types = new Format1Types(assemblies);
        Codec = new Format1Codec(Types, model);
        foreach (ComponentGroup group in classes.DistinctBy(group => group.Type))
        {
            layouts[group.Type] = new Format1Layout(
                group.Type,
                Types,
                ComponentType.RulesOf(group.Type, group.Declared)
            );
            foreach (PortInfo port in ComponentType.BoxedPorts(group.Declared))
            {
                Types.Admit(port.Payload);
            }
        }
    }

    public Format1Types Types { get; }

    public Format1Codec Codec { get; }

    public Format1Layout LayoutOf(ComponentGroup group) => layouts[group.Type];
}
