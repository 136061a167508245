using System.Data.Common;
using System.Globalization;

namespace Warpline.Storage;

/// <summary>
/// A store's tables, on SQLite or PostgreSQL. Every write is one statement, so a process that dies or freezes
/// between two holds no lock. In SQL here, @0, @1, … are parameters and NOW_MS is the store's own clock.
/// </summary>
internal sealed class Database
{
    /// <summary>The version of the tables, and of the checkpoints in them.</summary>
    public const int Format = 1;

    private const string Schema =
        """
            CREATE TABLE IF NOT EXISTS warpline_runs (
              id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE, cluster TEXT NOT NULL, status TEXT NOT NULL, request TEXT NOT NULL,
              epoch INTEGER NOT NULL, spec TEXT NOT NULL, progress TEXT NOT NULL, checkpoints TEXT NOT NULL, ending TEXT,
              submitted BIGINT NOT NULL, beat BIGINT NOT NULL);
            CREATE TABLE IF NOT EXISTS warpline_blobs (run TEXT NOT NULL, hash TEXT NOT NULL, bytes BYTEA NOT NULL, PRIMARY KEY (run, hash));
            CREATE TABLE IF NOT EXISTS warpline_events (run TEXT NOT NULL, number BIGINT NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (run, number));
            CREATE TABLE IF NOT EXISTS warpline_insights (run TEXT PRIMARY KEY, insight TEXT NOT NULL);
            CREATE TABLE IF NOT EXISTS warpline_leases (name TEXT PRIMARY KEY, owner TEXT NOT NULL, expires BIGINT NOT NULL);
            CREATE TABLE IF NOT EXISTS warpline_nodes (
              cluster TEXT NOT NULL, address TEXT NOT NULL, up INTEGER NOT NULL, beat BIGINT NOT NULL, PRIMARY KEY (cluster, address));
            CREATE TABLE IF NOT EXISTS warpline_snapshots (
              persistence_id VARCHAR(255) NOT NULL, sequence_number BIGINT NOT NULL, created BIGINT NOT NULL, snapshot BYTEA,
              manifest VARCHAR(500), serializer_id INTEGER, PRIMARY KEY (persistence_id, sequence_number));
            CREATE TABLE IF NOT EXISTS warpline_store (one INTEGER PRIMARY KEY, format INTEGER NOT NULL, id TEXT NOT NULL);
            """ + Federating.StoreExchange.Schema;

    /// <summary>
    /// PostgreSQL would spend more of a node's processor on compressing a checkpoint than the run does on taking it.
    /// </summary>
    private const string Uncompressed = "ALTER TABLE warpline_snapshots ALTER snapshot SET STORAGE EXTERNAL;";

    private Database(StoreAddress address) => Address = address;

    public StoreAddress Address { get; }

    /// <summary>Tells this store from any other, whatever address it is reached by.</summary>
    public string Id { get; private set; } = "";

    private bool IsSqlite => Address.File is not null;

    /// <summary>Opens a store, and makes its tables if it is new.</summary>
    public static async Task<Database> OpenAsync(StoreAddress address, bool create = true)
    {
        if (address.File is { } file && !File.Exists(file))
        {
            if (!create)
            {
                throw new StoreException($"There is no store at {address}. Name it with --store.");
            }

            if (!Directory.Exists(Path.GetDirectoryName(file)))
            {
                throw new StoreException($"The store {address} cannot be made: its folder does not exist.");
            }
        }

        var database = new Database(address);
        string exists = database.IsSqlite
            ? "SELECT 1 FROM sqlite_master WHERE name = 'warpline_store'"
            : "SELECT 1 WHERE to_regclass('warpline_store') IS NOT NULL";
        if ((await database.QueryAsync(exists, _ => true)).Count == 0)
        {
            await database.CreateAsync();
        }

        (int format, database.Id) = (
            await database.QueryAsync("SELECT format, id FROM warpline_store", row =>
                (row.GetInt32(0), row.GetString(1))
            )
        ).Single();
        return format <= Format
            ? database
            : throw new StoreException(
                $"The store {address} has format {format}, and this Warpline reads up to {Format}. "
                    + $"Use a newer Warpline."
            );
    }

    /// <summary>Runs a statement, and returns how many rows it changed.</summary>
    public Task<int> ExecuteAsync(string sql, params object?[] values) =>
        RunAsync(sql, values, command => command.ExecuteNonQueryAsync());

    public Task<List<T>> QueryAsync<T>(string sql, Func<DbDataReader, T> read, params object?[] values) =>
        RunAsync(sql, values, async command =>
        {
            List<T> rows = [];
            await using DbDataReader reader = await command.ExecuteReaderAsync();
            while (await reader.ReadAsync())
            {
                rows.Add(read(reader));
            }

            return rows;
        });

    private async Task CreateAsync()
    {
        // PostgreSQL's IF NOT EXISTS is not safe against a twin, so nodes that start together take turns.
        if (IsSqlite)
        {
            await ExecuteAsync("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL");
        }

        await ExecuteAsync(
            $"{(IsSqlite ? "BEGIN IMMEDIATE;" : "BEGIN; SELECT pg_advisory_xact_lock(7701);")} "
                + $"{(IsSqlite ? Schema.Replace("BYTEA", "BLOB", StringComparison.Ordinal) : Schema + Uncompressed)} "
                + "INSERT INTO warpline_store VALUES (1, @0, @1) ON CONFLICT DO NOTHING; COMMIT",
            Format,
            Guid.NewGuid().ToString("N")[..12]
        );
    }

    // SQLite's driver blocks even in its async methods, so no caller's thread is lent to it.
    private Task<T> RunAsync<T>(string sql, object?[] values, Func<DbCommand, Task<T>> run) =>
        Task.Run(async () =>
        {
            try
            {
                await using DbConnection connection = Address.Connect();
                await connection.OpenAsync();
                await using DbCommand command = connection.CreateCommand();
                if (IsSqlite)
                {
                    // Writes stay ordered and atomic with no flush for each, so SQLite's one lock is held for
                    // microseconds.
                    command.CommandText = "PRAGMA busy_timeout = 1000; PRAGMA synchronous = NORMAL";
                    await command.ExecuteNonQueryAsync();
                }

                string now = IsSqlite
                    ? "CAST(unixepoch('subsec') * 1000 AS INTEGER)"
                    : "(extract(epoch FROM clock_timestamp()) * 1000)::bigint";
                command.CommandText = sql.Replace("NOW_MS", now, StringComparison.Ordinal)
                    .Replace("@", "@p", StringComparison.Ordinal);
                command.CommandTimeout = values.Any(value => value is byte[]) ? 60 : 10;
                for (int i = 0; i < values.Length; i++)
                {
                    DbParameter parameter = command.CreateParameter();
                    parameter.ParameterName = string.Create(CultureInfo.InvariantCulture, $"p{i}");
                    parameter.Value = values[i] ?? DBNull.Value;
                    command.Parameters.Add(parameter);
                }

                return await run(command);
            }
            catch (Exception error)
                when (error is DbException or IOException or TimeoutException or System.Net.Sockets.SocketException)
            {
                throw Address.Explain(error);
            }
        });
}
