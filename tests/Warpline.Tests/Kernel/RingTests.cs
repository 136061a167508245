using Warpline.Undo;

namespace Warpline.Tests.Kernel;

public class RingTests
{
    [Fact]
    public void Items_keep_their_positions_as_a_ring_grows_and_shrinks()
    {
        Ring<string> ring = default;
        RandomStream random = new(1);
        int full = 0;
        for (int round = 0; round < 3000; round++)
        {
            for (int i = random.Next(round % 500 == 0 ? 5000 : 40); i > 0; i--)
            {
                full += ring.IsFull && round > 500 ? 1 : 0;
                string item = $"{ring.Head}";
                ring.Add() = item;
            }

            ring.DropBefore((uint)(ring.Tail + random.Next(ring.Count + 1)));
            ring.Shrink();
            for (long position = ring.Tail; position < ring.Head; position++)
            {
                Assert.Equal($"{position}", ring[position]);
            }
        }

        // A ring that never shrank would be full at most once for each doubling.
        Assert.True(full > 13, $"{full}");
    }
}
