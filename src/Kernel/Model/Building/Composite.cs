namespace Warpline;

/// <summary>
/// Components and their links, used as one component. Its ports are its public properties of type
/// <see cref="InportRef{T}"/> or <see cref="OutportRef{T}"/>, or lists of those, which <see cref="Build"/> sets to
/// ports of its parts. It is flattened when the model is built, so it costs a run nothing. Every
/// <see cref="Model"/> is one.
/// </summary>
public abstract class Composite
{
    /// <summary>Adds the components and links. It must give the same description each time it is called.</summary>
    public abstract void Build(ModelBuilder model);
}
