namespace Warpline.Storage;

/// <summary>
/// The statements that create a store's tables. Released stores hold these names, so none can change.
/// </summary>
internal static class Schema
{
    /// <summary>A query must have these very words for SQLite to use the index of active runs.</summary>
    public const string IsActive = "status IN ('queued', 'running', 'recovering')";

    /// <summary>The key of the advisory lock under which the tables are created. Any number would do.</summary>
    private const string CreationLock = "7701";

    private const string Tables = """
        CREATE TABLE IF NOT EXISTS warpline_runs (
          id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE, cluster TEXT NOT NULL, status TEXT NOT NULL,
          request TEXT NOT NULL, epoch INTEGER NOT NULL, spec TEXT NOT NULL, progress TEXT NOT NULL,
          checkpoints TEXT NOT NULL, ending TEXT, submitted BIGINT NOT NULL, beat BIGINT NOT NULL);
        CREATE TABLE IF NOT EXISTS warpline_blobs (
          run TEXT NOT NULL, hash TEXT NOT NULL, bytes BYTEA NOT NULL, PRIMARY KEY (run, hash));
        CREATE TABLE IF NOT EXISTS warpline_events (
          run TEXT NOT NULL, number BIGINT NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (run, number));
        CREATE TABLE IF NOT EXISTS warpline_insights (run TEXT PRIMARY KEY, insight TEXT NOT NULL);
        CREATE TABLE IF NOT EXISTS warpline_leases (
          name TEXT PRIMARY KEY, owner TEXT NOT NULL, expires BIGINT NOT NULL);
        CREATE TABLE IF NOT EXISTS warpline_nodes (
          cluster TEXT NOT NULL, address TEXT NOT NULL, up INTEGER NOT NULL, beat BIGINT NOT NULL,
          PRIMARY KEY (cluster, address));
        CREATE TABLE IF NOT EXISTS warpline_snapshots (
          persistence_id VARCHAR(255) NOT NULL, sequence_number BIGINT NOT NULL, created BIGINT NOT NULL,
          snapshot BYTEA, manifest VARCHAR(500), serializer_id INTEGER, PRIMARY KEY (persistence_id, sequence_number));
        CREATE TABLE IF NOT EXISTS warpline_store (one INTEGER PRIMARY KEY, format INTEGER NOT NULL, id TEXT NOT NULL);
        CREATE TABLE IF NOT EXISTS warpline_turns (
          run TEXT NOT NULL, federate TEXT NOT NULL, step BIGINT NOT NULL, request TEXT NOT NULL, reply TEXT,
          memo TEXT, PRIMARY KEY (run, federate, step));
        CREATE INDEX IF NOT EXISTS warpline_open_turns ON warpline_turns (run, step) WHERE reply IS NULL;
        CREATE TABLE IF NOT EXISTS warpline_federates (
          run TEXT NOT NULL, federate TEXT NOT NULL, beat BIGINT NOT NULL, PRIMARY KEY (run, federate));
        """;

    /// <summary>Every node looks for work several times a second, however many runs have ended.</summary>
    private const string IndexActiveRuns =
        $"CREATE INDEX IF NOT EXISTS warpline_active_runs ON warpline_runs (cluster, submitted) WHERE {IsActive};";

    /// <summary>
    /// Akka.Persistence writes a snapshot in a transaction. One that a frozen or vanished node leaves open would stop
    /// every vacuum, so the server is to end it. A pooler refuses the setting at start-up, so a trigger sets it for
    /// each transaction.
    /// </summary>
    private const string LimitTransactions = """
        CREATE OR REPLACE FUNCTION warpline_limit_transaction() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN PERFORM set_config('idle_in_transaction_session_timeout', '10s', true); RETURN NULL; END $$;
        DROP TRIGGER IF EXISTS warpline_limit_transaction ON warpline_snapshots;
        CREATE TRIGGER warpline_limit_transaction BEFORE INSERT OR DELETE ON warpline_snapshots
            FOR EACH STATEMENT EXECUTE FUNCTION warpline_limit_transaction();
        """;

    private const string RaiseFormat = "UPDATE warpline_store SET format = @0 WHERE format < @0;";

    /// <summary>Snapshots are compressed already.</summary>
    private const string Uncompressed = "ALTER TABLE warpline_snapshots ALTER snapshot SET STORAGE EXTERNAL;";

    private const string Identify = "INSERT INTO warpline_store VALUES (1, @0, @1) ON CONFLICT DO NOTHING;";

    /// <summary>The tables whose rows are often changed or deleted.</summary>
    public static IReadOnlyList<string> ChangingTables { get; } =
    ["warpline_snapshots", "warpline_blobs", "warpline_runs", "warpline_insights", "warpline_events"];

    /// <summary>One transaction, whose parameters are the store's format and its id.</summary>
    public static string ForSqlite =>
        $"BEGIN IMMEDIATE; {Tables.Replace("BYTEA", "BLOB", StringComparison.Ordinal)} {IndexActiveRuns} "
        + $"{Identify} COMMIT";

    /// <summary>
    /// Like <see cref="ForSqlite"/>. PostgreSQL's IF NOT EXISTS can fail when two sessions run it at once, so nodes
    /// that start together take turns under a lock.
    /// </summary>
    public static string ForPostgres =>
        $"BEGIN; SELECT pg_advisory_xact_lock({CreationLock}); "
        + $"{Tables} {IndexActiveRuns} {Uncompressed} {LimitTransactions} {Identify} COMMIT";

    /// <summary>Brings a store of format 1 up to date. The parameter is the new format.</summary>
    public static string MigrateSqlite => $"BEGIN IMMEDIATE; {IndexActiveRuns} {RaiseFormat} COMMIT";

    /// <inheritdoc cref="MigrateSqlite"/>
    public static string MigratePostgres =>
        $"BEGIN; SELECT pg_advisory_xact_lock({CreationLock}); "
        + $"{IndexActiveRuns} {LimitTransactions} {RaiseFormat} COMMIT";
}
