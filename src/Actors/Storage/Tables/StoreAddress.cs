using System.Data.Common;
using Microsoft.Data.Sqlite;
using Npgsql;

namespace Warpline.Storage;

/// <summary>Where a store is: a SQLite file, or a <c>postgres://</c> URL. Its text never shows a password.</summary>
internal sealed class StoreAddress
{
    public const string DefaultFile = "warpline.db";

    private const int SqliteTimeoutSeconds = 10;
    private const int KeepAliveSeconds = 10;

    /// <summary>A server allows 100 by default. A node's statements are short, so they can take turns on one.</summary>
    private const int MaxPostgresConnections = 1;

    private readonly string shown;

    private StoreAddress(string shown, string? file, string original)
    {
        this.shown = shown;
        File = file;
        Original = original;
    }

    /// <summary>The SQLite file's full path, or null for PostgreSQL.</summary>
    public string? File { get; }

    /// <summary>The address with any password in it, for a child process's environment.</summary>
    public string Original { get; }

    // Built on demand, so that a run that never needs its store loads no driver.
    public string ConnectionString => field ??= File is null ? Postgres(new Uri(Original)) : Sqlite(File);

    public static StoreAddress Parse(string text)
    {
        if (string.IsNullOrWhiteSpace(text))
        {
            throw new ModelException("--store needs a file or a postgres:// URL.");
        }

        if (!text.Contains("://", StringComparison.Ordinal))
        {
            return new StoreAddress(text, Path.GetFullPath(text), Path.GetFullPath(text));
        }

        if (
            !Uri.TryCreate(text, UriKind.Absolute, out Uri? url)
            || url.Scheme is not ("postgres" or "postgresql")
            || url.Host.Length == 0
        )
        {
            throw new ModelException(
                "--store takes a file, or a URL like postgres://user@host:5432/database with special "
                    + "characters percent-encoded."
            );
        }

        string user = url.UserInfo.Split(':')[0];
        string login = user.Length > 0 ? $"{user}@" : "";
        var address = new StoreAddress($"postgres://{login}{url.Authority}{url.AbsolutePath}", file: null, text);

        // Building the connection string checks the URL's options.
        _ = address.ConnectionString;
        return address;
    }

    public DbConnection Connect() =>
        File is null ? new NpgsqlConnection(ConnectionString) : new SqliteConnection(ConnectionString);

    /// <summary>A connection that does not count against the pool, and is closed after use.</summary>
    public DbConnection ConnectApart() =>
        File is null
            ? new NpgsqlConnection(new NpgsqlConnectionStringBuilder(ConnectionString) { Pooling = false }.ToString())
            : Connect();

    /// <summary>What went wrong with this store, in a line.</summary>
    public StoreException Explain(Exception error)
    {
        string firstLine = error.GetBaseException().Message.Split('\n')[0].TrimEnd('.', '\r');
        return new StoreException($"The store {this} cannot be used: {firstLine}.");
    }

    public override string ToString() => shown;

    private static string Sqlite(string file) =>
        new SqliteConnectionStringBuilder { DataSource = file, DefaultTimeout = SqliteTimeoutSeconds }.ToString();

    private static string Postgres(Uri url)
    {
        string[] login = url.UserInfo.Split(':', 2);
        var builder = new NpgsqlConnectionStringBuilder
        {
            Host = url.IdnHost,
            Port = url.Port > 0 ? url.Port : NpgsqlConnection.DefaultPort,
            Database = url.AbsolutePath.Length > 1 ? Uri.UnescapeDataString(url.AbsolutePath[1..]) : null,
            Username = login[0].Length > 0 ? Uri.UnescapeDataString(login[0]) : null,
            Password = login.Length > 1 ? Uri.UnescapeDataString(login[1]) : null,
            CancellationTimeout = -1,
            MaxPoolSize = MaxPostgresConnections,
            GssEncryptionMode = GssEncryptionMode.Disable,

            // Nothing else would tell a long statement that the server's machine has gone.
            TcpKeepAlive = true,
            TcpKeepAliveTime = KeepAliveSeconds,
            TcpKeepAliveInterval = KeepAliveSeconds,

            // Nothing is kept in a session, and a pooler may give each transaction another.
            NoResetOnClose = true,
        };
        foreach (string option in url.Query.TrimStart('?').Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            string[] pair = option.Split('=', 2);
            SetOption(builder, pair[0], pair[^1]);
        }

        return builder.ToString();
    }

    /// <summary>Sets one of Npgsql's options. The two for TLS may also be spelt as in PostgreSQL's own URLs.</summary>
    private static void SetOption(NpgsqlConnectionStringBuilder builder, string name, string escapedValue)
    {
        try
        {
            string value = Uri.UnescapeDataString(escapedValue);
            string key = name == "sslrootcert" ? "Root Certificate" : name;
            builder[key] = name == "sslmode" ? value.Replace("-", "", StringComparison.Ordinal) : value;
        }
        catch (ArgumentException)
        {
            throw new ModelException(
                $"The store's option '{name}' is unknown or has a wrong value. "
                    + "Options are Npgsql's, such as sslmode=verify-full."
            );
        }
    }
}
