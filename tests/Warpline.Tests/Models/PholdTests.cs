using Warpline.Models;

namespace Warpline.Tests.Models;

public class PholdTests
{
    [Theory]
    [InlineData(0.1, false, 0)]
    [InlineData(0, true, 0)]
    [InlineData(0, false, 256)]
    public void Has_one_answer(double lookahead, bool ties, int stateBytes) =>
        Runs.AssertOneAnswer(
            new Phold
            {
                Components = 64,
                Population = 4,
                Lookahead = lookahead,
                Ties = ties,
                StateBytes = stateBytes,
                Work = 3,
            },
            until: 30
        );

    [Fact]
    public void Runs_one_event_per_member_of_the_population_per_unit_of_time() =>
        Assert.Equal(1, Runs.Sequential(new Phold(), until: 50).Events / (1024.0 * 16 * 50), 0.01);
}
