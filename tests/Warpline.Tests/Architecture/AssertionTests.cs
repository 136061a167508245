#if DEBUG
using Warpline.Undo;

namespace Warpline.Tests.Architecture;

/// <summary>
/// The Debug step of .ci/run is of use only if the kernel's assertions are compiled in, and if a failed one fails its
/// test. The test host does the second, by turning the failure into an exception.
/// </summary>
public class AssertionTests
{
    [Fact]
    public void A_broken_invariant_fails_a_test()
    {
        Ring<int> ring = default;
        ring.Add() = 1;

        // The slot at the head is inside the array, so only the assertion can object to reading it.
        Exception failure = Assert.ThrowsAny<Exception>(() => ring[ring.Head]);

        Assert.Contains("The item is in the ring.", failure.Message);
    }
}
#endif
