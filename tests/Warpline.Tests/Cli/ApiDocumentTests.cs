using System.Text;
using Warpline.Cli.Http;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Cli;

public class ApiDocumentTests
{
    [Fact]
    public async Task A_request_takes_the_words_of_the_command_line()
    {
        Amendment read = await ReadAsync(
            """{ "lps": "each", "pace": "off", "checkpointSeconds": 2.5, "tune": { "K": 5, "lazy": true } }"""
        );
        Amendment readBack = await ReadAsync(Json.Write(Changes.Of(read)));
        foreach (Amendment amendment in (Amendment[])[read, readBack])
        {
            Assert.Equal(
                (true, null, double.PositiveInfinity, 2.5),
                (amendment.LpPerComponent, amendment.Lps, amendment.Pace, amendment.CheckpointSeconds)
            );
            Tuning tuning = Tuning.Parse(amendment.Tune);
            Assert.Equal((5, true), (tuning.K, tuning.Lazy));
        }
    }

    [Theory]
    [InlineData("""{ "lps": 1.5 }""", "'lps' takes a whole number")]
    [InlineData("""{ "pace": 0 }""", "'pace' takes a number above 0")]
    public async Task A_wrong_field_is_named(string body, string complaint) =>
        Assert.Contains(complaint, (await Assert.ThrowsAsync<ModelException>(() => ReadAsync(body))).Message);

    [Fact]
    public void A_status_has_the_execution_of_a_result_and_reads_back()
    {
        var progress = new RunProgress
        {
            Events = 10,
            Laggard = 1,
            Execution = new ExecutionSummary
            {
                Protocol = Protocol.LbGvt,
                Seconds = 2,
                GvtRounds = 7,
            },
        };
        var run = new RunView("run", RunStatus.Paused, "mm1", 1, null, progress);
        string json = Json.Write(RunDocument.Of(run));
        RunDocument document = Json.Read<RunDocument>(json);
        Assert.Equal(
            (5, null, progress.Execution),
            ((double)document.Execution["eventsPerSecond"]!, document.Laggard, document.ToView().Progress.Execution)
        );
    }

    private static async Task<Amendment> ReadAsync(string body)
    {
        using var stream = new MemoryStream(Encoding.UTF8.GetBytes(body));
        Changes? changes = await Submission.ReadJsonAsync<Changes>(stream);
        return changes!.ToAmendment();
    }
}
