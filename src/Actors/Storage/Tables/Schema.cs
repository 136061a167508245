namespace Warpline.Storage;

/// <summary>
/// The statements that create a store's tables. Released stores hold these names, so none can change.
/// </summary>
internal static class Schema
{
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

    /// <summary>PostgreSQL would spend more time on compressing a checkpoint than the run does on taking it.</summary>
    private const string Uncompressed = "ALTER TABLE warpline_snapshots ALTER snapshot SET STORAGE EXTERNAL;";

    private const string Identify = "INSERT INTO warpline_store VALUES (1, @0, @1) ON CONFLICT DO NOTHING;";

    /// <summary>One transaction, whose parameters are the store's format and its id.</summary>
    public static string ForSqlite =>
        $"BEGIN IMMEDIATE; {Tables.Replace("BYTEA", "BLOB", StringComparison.Ordinal)} {Identify} COMMIT";

    /// <summary>
    /// Like <see cref="ForSqlite"/>. PostgreSQL's IF NOT EXISTS can fail when two sessions run it at once, so nodes
    /// that start together take turns under a lock.
    /// </summary>
    public static string ForPostgres =>
        $"BEGIN; SELECT pg_advisory_xact_lock({CreationLock}); {Tables} {Uncompressed} {Identify} COMMIT";
}
