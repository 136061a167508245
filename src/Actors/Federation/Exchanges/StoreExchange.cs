using System.Data.Common;
using Warpline.Storage;

namespace Warpline.Federating;

/// <summary>A run's exchange in its store.</summary>
internal sealed class StoreExchange(Database database, string run) : Exchange
{
    private const string Select = "SELECT federate, step, request, reply, memo FROM warpline_turns WHERE run = @0";
    private const string Same = "run = @0 AND federate = @1 AND step = @2 AND request = @3";
    private const string RunExists = "WHERE EXISTS (SELECT 1 FROM warpline_runs WHERE id = @0)";

    public override Task PostAsync(LoggedStep entry) =>
        database.ExecuteAsync(
            $"INSERT INTO warpline_turns (run, federate, step, request) SELECT @0, @1, @2, @3 {RunExists} "
                + "ON CONFLICT DO NOTHING",
            run,
            entry.Federate,
            entry.Step,
            entry.Request
        );

    public override Task<LoggedStep?> FindAsync(string federate, long step) =>
        database.QueryOneAsync($"{Select} AND federate = @1 AND step = @2", Read, run, federate, step);

    public override Task WithdrawAsync(LoggedStep refused) =>
        database.ExecuteAsync(
            $"DELETE FROM warpline_turns WHERE {Same} AND reply IS NOT NULL AND memo IS NULL",
            run,
            refused.Federate,
            refused.Step,
            refused.Request
        );

    public override Task<List<LoggedStep>> ReadOpenAsync() =>
        database.QueryAsync($"{Select} AND reply IS NULL ORDER BY step", Read, run);

    public override Task<List<LoggedStep>> ReadFromAsync(string federate, long step) =>
        database.QueryAsync($"{Select} AND federate = @1 AND step >= @2 ORDER BY step", Read, run, federate, step);

    public override async Task<bool> AnswerAsync(LoggedStep entry, int epoch) =>
        await database.ExecuteAsync(
            $"UPDATE warpline_turns SET reply = @4, memo = NULLIF(@5, '') WHERE {Same} "
                + "AND (reply IS NULL OR reply = @4) "
                + "AND EXISTS (SELECT 1 FROM warpline_runs WHERE id = @0 AND epoch = @6)",
            run,
            entry.Federate,
            entry.Step,
            entry.Request,
            entry.Reply,
            entry.Memo ?? "",
            epoch
        ) == 1;

    public override Task AttendAsync(string federate) =>
        database.ExecuteAsync(
            $"INSERT INTO warpline_federates SELECT @0, @1, NOW_MS {RunExists} "
                + "ON CONFLICT (run, federate) DO UPDATE SET beat = excluded.beat",
            run,
            federate
        );

    public override async Task<Dictionary<string, TimeSpan>> AbsencesAsync() =>
        new(
            await database.QueryAsync(
                "SELECT federate, NOW_MS - beat FROM warpline_federates WHERE run = @0",
                row => KeyValuePair.Create(row.GetString(0), TimeSpan.FromMilliseconds(row.GetInt64(1))),
                run
            )
        );

    public override async Task<string?> WhyUnanswerableAsync(string federate) =>
        await new RunTable(database).FindByIdAsync(run) switch
        {
            null => "The run has ended, and is no longer in the store.",
            { Status: > RunStatus.Paused } ended =>
                $"The run {ended.Name} has ended: its status is {RunTable.Word(ended.Status)}.",
            { Progress: { Nodes.Length: > 0, Federates: [] } } plain =>
                $"The model of the run {plain.Name} has no federate. Add a Federate component to it.",
            _ => null,
        };

    private static LoggedStep Read(DbDataReader row) =>
        new(
            row.GetString(0),
            row.GetInt64(1),
            row.GetString(2),
            row.IsDBNull(3) ? null : row.GetString(3),
            row.IsDBNull(4) ? null : row.GetString(4)
        );
}
