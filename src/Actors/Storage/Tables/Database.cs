using System.Data.Common;
using System.Globalization;
using System.Net.Sockets;

namespace Warpline.Storage;

/// <summary>
/// A store's tables, on SQLite or PostgreSQL. Every write is one statement, so a process that dies or freezes
/// between two holds no lock. In SQL here, @0, @1, … are parameters and NOW_MS is the store's own clock.
/// </summary>
internal sealed class Database
{
    /// <summary>The version of the tables, and of the checkpoints in them.</summary>
    public const int Format = 2;

    private const int IdLength = 12;
    private const int TimeoutSeconds = 10;
    private const int BlobTimeoutSeconds = 60;
    private const int ApartTimeoutSeconds = 600;

    /// <summary>
    /// With a write-ahead log, writes stay ordered and atomic without a flush for each. SQLite's one write lock is then
    /// held for only microseconds.
    /// </summary>
    private const string SqlitePragmas = "PRAGMA busy_timeout = 1000; PRAGMA synchronous = NORMAL";

    private int storedFormat;

    private Database(StoreAddress address)
    {
        Address = address;
        Space = new FreeSpace(this);
    }

    public FreeSpace Space { get; }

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

        List<(int Format, string Id)> identities = await database.QueryAsync(
            "SELECT format, id FROM warpline_store",
            row => (row.GetInt32(0), row.GetString(1))
        );
        (int format, string id) = identities.Single();
        if (format > Format)
        {
            throw new StoreException(
                $"The store {address} has format {format}, and this Warpline reads up to {Format}. "
                    + "Use a newer Warpline."
            );
        }

        database.Id = id;
        database.storedFormat = format;
        return database;
    }

    /// <summary>
    /// Migrates a store of an earlier format, just before it gets its first checkpoint of this one. An older Warpline
    /// then refuses the store, and does not take the checkpoint for damaged.
    /// </summary>
    public async Task MigrateAsync()
    {
        if (storedFormat < Format)
        {
            await ExecuteApartAsync(IsSqlite ? Schema.MigrateSqlite : Schema.MigratePostgres, Format);
            storedFormat = Format;
        }
    }

    /// <summary>Runs a statement, and returns how many rows it changed.</summary>
    public Task<int> ExecuteAsync(string sql, params object?[] values) =>
        RunAsync(sql, values, command => command.ExecuteNonQueryAsync());

    /// <summary>Runs a statement that may take minutes, on a connection that is opened for it alone.</summary>
    public Task<int> ExecuteApartAsync(string sql, params object?[] values) =>
        RunAsync(sql, values, command => command.ExecuteNonQueryAsync(), isApart: true);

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

    /// <summary>Runs a query that gives at most one row. With none, it returns the type's default.</summary>
    public async Task<T?> QueryOneAsync<T>(string sql, Func<DbDataReader, T> read, params object?[] values)
    {
        List<T> rows = await QueryAsync(sql, read, values);
        return rows.SingleOrDefault();
    }

    private static int TimeoutOf(object?[] values) =>
        values.Any(value => value is byte[]) ? BlobTimeoutSeconds : TimeoutSeconds;

    private static void AddParameters(DbCommand command, object?[] values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            DbParameter parameter = command.CreateParameter();
            parameter.ParameterName = string.Create(CultureInfo.InvariantCulture, $"p{i}");
            parameter.Value = values[i] ?? DBNull.Value;
            command.Parameters.Add(parameter);
        }
    }

    private async Task CreateAsync()
    {
        if (IsSqlite)
        {
            await ExecuteAsync("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL");
        }

        string id = Guid.NewGuid().ToString("N")[..IdLength];
        await ExecuteAsync(IsSqlite ? Schema.ForSqlite : Schema.ForPostgres, Format, id);
    }

    /// <summary>Replaces NOW_MS and the parameters with what the driver understands.</summary>
    private string Translate(string sql)
    {
        string now = IsSqlite
            ? "CAST(unixepoch('subsec') * 1000 AS INTEGER)"
            : "(extract(epoch FROM clock_timestamp()) * 1000)::bigint";
        return sql.Replace("NOW_MS", now, StringComparison.Ordinal).Replace("@", "@p", StringComparison.Ordinal);
    }

    // SQLite's driver blocks even in its async methods, so the statement runs on the thread pool.
    private Task<T> RunAsync<T>(string sql, object?[] values, Func<DbCommand, Task<T>> run, bool isApart = false) =>
        Task.Run(async () =>
        {
            try
            {
                await using DbConnection connection = isApart ? Address.ConnectApart() : Address.Connect();
                await connection.OpenAsync();
                await using DbCommand command = connection.CreateCommand();
                if (IsSqlite)
                {
                    command.CommandText = SqlitePragmas;
                    await command.ExecuteNonQueryAsync();
                }

                command.CommandText = Translate(sql);
                command.CommandTimeout = isApart ? ApartTimeoutSeconds : TimeoutOf(values);
                AddParameters(command, values);
                return await run(command);
            }
            catch (Exception error) when (error is DbException or IOException or TimeoutException or SocketException)
            {
                throw Address.Explain(error);
            }
        });
}
