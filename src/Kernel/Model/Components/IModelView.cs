using Warpline.Serialization;

namespace Warpline.Components;

/// <summary>What a running handler needs to know of the whole model. None of it is on the hot path.</summary>
internal interface IModelView
{
    long Seed { get; }

    /// <summary>How many zero-delay events may cause one another before the run fails.</summary>
    int MaxZeroDelayChain { get; }

    bool HasSerialInports { get; }

    double Warmup { get; }

    /// <summary>Null if event times are not rounded.</summary>
    TimeGrid? Grid { get; }

    /// <summary>Null if the run keeps no log.</summary>
    LogFilter? Log { get; }

    ObjectCodec Codec { get; }

    /// <summary>
    /// Reads objects that <see cref="Codec"/> wrote, or that a checkpoint of an earlier format holds.
    /// </summary>
    object?[] ReadStored(ReadOnlySpan<byte> bytes);

    /// <summary>A component's group; in a group of several classes, the part of it that has the component's.</summary>
    ComponentGroup GroupOf(int id);

    string NameOf(int id);

    /// <summary>A component's fields and processes, one to a line.</summary>
    string DescribeState(Component component);

    /// <summary>An event in one line. <paramref name="box"/> is its payload, if that is an object.</summary>
    string DescribeEvent(Events.Event e, object? box);
}
