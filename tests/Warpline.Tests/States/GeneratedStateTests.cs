using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.States;

/// <summary>Runs the program in tests/Warpline.GeneratedState, which holds generated types to a plain C# run.</summary>
public sealed class GeneratedStateTests(ITestOutputHelper output) : ProcessTests(output)
{
    [SkippableFact]
    public async Task Generated_components_and_payloads_behave_as_in_a_plain_program()
    {
        Child run = await Bench
            .Launch(Path.Combine(AppContext.BaseDirectory, "Warpline.GeneratedState"), "1", "200")
            .ExitAsync(0);
        Assert.Matches(@"^200 seeds, \d{4,} events rolled back", run.Output);
    }
}
