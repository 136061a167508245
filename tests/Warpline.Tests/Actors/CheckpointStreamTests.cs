using System.Security.Cryptography;
using Akka.Configuration;
using Warpline.Nodes;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

/// <summary>The way of a checkpoint from the LPs to the store, and the time between two.</summary>
public sealed class CheckpointStreamTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(3 << 20)]
    [InlineData(int.MaxValue)]
    public void A_spool_gives_its_sections_back_in_order_wherever_they_waited(int memoryBytes)
    {
        byte[][] sections =
        [
            .. Enumerable.Range(0, 40).Select(i => RandomNumberGenerator.GetBytes(i == 17 ? 5 << 20 : 1 + (i * 9973))),
        ];
        using var spool = new CheckpointSpool(memoryBytes);

        Parallel.ForEach(Enumerable.Range(0, sections.Length).Reverse(), i =>
            spool.Add(10 * i, (10 * i) + 9, sections[i])
        );

        int next = 0;
        foreach ((int first, int last, ReadOnlyMemory<byte> bytes) in spool.Parts())
        {
            Assert.Equal(10 * next, first);
            byte[] expected = [.. sections[next..((last + 1) / 10)].SelectMany(section => section)];
            Assert.True(bytes.Span.SequenceEqual(expected));
            Assert.True(bytes.Length <= 4 << 20 || last - first == 9);
            next = (last + 1) / 10;
        }

        Assert.Equal(sections.Length, next);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 0)]
    [InlineData(1_000_000, 0)]
    [InlineData(100_000, 900_000)]
    public void A_snapshot_is_about_as_large_as_its_random_bytes_and_unpacks_only_whole(int random, int zeros)
    {
        byte[] bytes = [.. RandomNumberGenerator.GetBytes(random), .. new byte[zeros]];

        byte[] snapshot = new SnapshotCodec().Pack(bytes, number: 5);

        Assert.InRange(snapshot.Length, random, random + 100_000);
        Assert.True(new SnapshotCodec().TryUnpack(snapshot, 5, out ReadOnlyMemory<byte> unpacked));
        Assert.True(unpacked.Span.SequenceEqual(bytes));
        Assert.False(new SnapshotCodec().TryUnpack(snapshot, 6, out _));
        Assert.False(new SnapshotCodec().TryUnpack(snapshot[..^1], 5, out _));
    }

    [Fact]
    public void Packing_parts_of_like_sizes_makes_no_garbage()
    {
        byte[] bytes = RandomNumberGenerator.GetBytes(1_010_000);
        var codec = new SnapshotCodec();
        codec.Pack(bytes, 1);

        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int part = 2; part < 10; part++)
        {
            codec.Pack(bytes.AsSpan(part * 1000), part);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 10_000);
    }

    [Theory]
    [InlineData("auto", null, false, 0.1, 0, 30)]
    [InlineData("auto", null, false, 6.0, 0, 200)]
    [InlineData("auto", null, false, null, 3_200_000_000, 200)]
    [InlineData("auto", null, true, 0.1, 0, 5)]
    [InlineData("auto", null, true, 6.0, 0, 200)]
    [InlineData("auto", 2.0, true, 6.0, 0, 2)]
    [InlineData("45s", null, true, 6.0, 0, 45)]
    public void Checkpoints_cost_at_most_three_percent_unless_a_time_is_given(
        string configured,
        double? given,
        bool isRecovery,
        double? cost,
        long memory,
        double expected
    )
    {
        Config config = ConfigurationFactory
            .ParseString($"warpline.run.checkpoint-every = {configured}")
            .WithFallback(Settings.Common);

        var progress = new RunProgress
        {
            AtRest = !isRecovery,
            CheckpointCost = cost,
            Nodes = [new NodeShare("node", 1, 1, 1, memory)],
        };

        Assert.Equal(expected, new CheckpointSchedule(config, given, progress).Interval(progress), 6);
    }

    [Fact]
    public void One_stalled_checkpoint_does_not_put_the_next_off_for_long()
    {
        var progress = new RunProgress { CheckpointCost = 1.5 };
        var schedule = new CheckpointSchedule(Settings.Common, given: null, progress);

        schedule.Completed(seconds: 60, progress);

        Assert.Equal(100, schedule.Interval(progress), 6);
    }
}
