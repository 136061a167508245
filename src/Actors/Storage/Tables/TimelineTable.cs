using System.Data.Common;

namespace Warpline.Storage;

/// <summary>
/// The SQL for runs' timelines. A timeline keeps only its newest entries, and fewer of its checkpoints.
/// </summary>
internal sealed class TimelineTable(Database database)
{
    public const int MaxEntries = 1000;

    /// <summary>An entry for a checkpoint goes once this many entries have followed it.</summary>
    public const int CheckpointLifetime = 100;

    /// <summary>Old entries are deleted after every so many new ones.</summary>
    public const int TrimEvery = 20;

    private const string Select = "SELECT number, entry FROM warpline_events WHERE run = @0";

    public async Task AppendAsync(string run, RunEvent entry)
    {
        long number = await database.QueryOneAsync(
            "INSERT INTO warpline_events SELECT @0, COALESCE(MAX(number), 0) + 1, @1 FROM warpline_events "
                + "WHERE run = @0 ON CONFLICT DO NOTHING RETURNING number",
            row => row.GetInt64(0),
            run,
            Json.Write(entry)
        );
        if (number % TrimEvery == 0)
        {
            // The entry is stored, so a failure here must not make the caller add it again.
            await TrimAsync(run, number).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public Task<List<RunEvent>> AfterAsync(string run, long number) =>
        database.QueryAsync($"{Select} AND number > @1 ORDER BY number", Read, run, number);

    /// <summary>The last entries, in order.</summary>
    public async Task<List<RunEvent>> LastAsync(string run, int count)
    {
        List<RunEvent> entries = await database.QueryAsync($"{Select} ORDER BY number DESC LIMIT @1", Read, run, count);
        entries.Reverse();
        return entries;
    }

    private static RunEvent Read(DbDataReader row) =>
        Json.Read<RunEvent>(row.GetString(1)) with
        {
            Number = row.GetInt64(0),
        };

    private async Task TrimAsync(string run, long newest)
    {
        // JSON escapes the quotes in an entry's text, so only its kind can match.
        await database.ExecuteAsync(
            "DELETE FROM warpline_events WHERE run = @0 AND number <= @1 AND entry LIKE @2",
            run,
            newest - CheckpointLifetime,
            "%\"kind\":\"checkpoint\"%"
        );
        await database.ExecuteAsync(
            "DELETE FROM warpline_events WHERE run = @0 AND number <= "
                + "(SELECT number FROM warpline_events WHERE run = @0 ORDER BY number DESC LIMIT 1 OFFSET @1)",
            run,
            MaxEntries - TrimEvery
        );
    }
}
