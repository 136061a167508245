using Warpline.Drills.Rig;
using Warpline.Protocols;
using Xunit.Abstractions;

namespace Warpline.Tests.Traps;

public class ResumeTraps(ITestOutputHelper output) : ProcessTests(output)
{
    public static TheoryData<Protocol> Protocols => Runs.Protocols;

    [SkippableTheory]
    [MemberData(nameof(Protocols))]
    public async Task A_resume_in_a_new_process_neither_loses_nor_doubles_a_row(Protocol protocol)
    {
        const string Netlist = "models/samples/counter.bench";
        string[] how = ["--protocol", protocol.NameOf(), "--store", "store.db"];
        await Bench.RunAsync(
            0,
            [
                "run",
                "logic",
                "--set",
                $"netlist={Repository.PathOf(Netlist)}",
                "--trace",
                "*",
                "--until",
                "100",
                "--name",
                "halves",
                "--lps",
                "2",
                .. how,
            ]
        );
        await Bench.RunAsync(0, ["resume", "halves", "--until", "200", "--out", "out", "--lps", "3", .. how]);

        var model = new Warpline.Models.Logic { Netlist = Repository.File(Netlist) };
        IReadOnlyDictionary<string, string> expected = SequentialRun
            .Run(new Plans.ModelPlan(model, new RunOptions { Until = 200, Trace = "*" }))
            .Outputs;
        foreach (string file in (string[])["outputs.csv", "trace.csv"])
        {
            Assert.True(expected[file].AsSpan().Count('\n') > 10);
            Assert.Equal(
                System.Text.Encoding.UTF8.GetBytes(expected[file]),
                await File.ReadAllBytesAsync(Bench.PathOf($"out/{file}"))
            );
        }
    }
}
