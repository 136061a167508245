using System.Collections.Immutable;
using Warpline.Plans;
using Warpline.Serialization;

namespace Warpline.Tests.Releases;

/// <summary>Bytes that format 1 wrote, and that its own release could not read.</summary>
public class Format1Tests
{
    [Fact]
    public void A_queue_of_immutable_arrays_is_read()
    {
        var plan = new ModelPlan(Model.Create(model => model.Add("dock", () => new Dock())), new RunOptions());
        ImmutableArray<int>[] crates =
        [
            [1, 2],
            [3],
        ];
        using var stream = new MemoryStream();
        new HyperionCodec(_ => true).Write([crates], stream);
        var writer = new ByteWriter();
        writer.Write(crates.Length);
        writer.WriteSpan<byte>(stream.ToArray());

        var dock = new Dock();
        var reader = new ByteReader(writer.Written);
        plan.Format1.LayoutOf(plan.Groups[0]).Read(dock, ref reader, plan.Format1.Codec);

        Assert.Equal(
            [
                [1, 2],
                [3],
            ],
            dock.Crates.Select(crate => crate.ToArray())
        );
    }

    internal sealed class Dock : Component
    {
        public Fifo<ImmutableArray<int>> Crates { get; } = [];
    }
}
