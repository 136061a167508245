using Warpline.Serialization;

namespace Warpline.Components;

/// <summary>What a running handler needs to know of the whole model. None of it is on the hot path.</summary>
internal interface IModelView
{
    long Seed { get; }

    /// <summary>How many zero-delay events may cause one another before the run fails.</summary>
    int MaxZeroDelayChain { get; }

    bool HasSerialInports { get; }

    ObjectCodec Codec { get; }

    ComponentGroup GroupOf(int id);

    string NameOf(int id);
}
