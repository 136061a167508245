using Akka.Actor;
using Akka.Configuration;
using Akka.Persistence;
using Akka.Persistence.Sql;

namespace Warpline.Storage;

/// <summary>
/// Checkpoints as Akka.Persistence snapshots. A checkpoint is a persistence id, and each part a sequence number of
/// it, so no save overwrites another. <see cref="SnapshotCodec"/> describes a snapshot's bytes.
/// </summary>
internal sealed class SnapshotStore : IAsyncDisposable
{
    // Each database's code for corrupt data.
    private const int SqliteCorrupt = 11;
    private const string PostgresDataCorrupted = "XX001";

    /// <summary>Longer than the plugin's own call-timeout in store.conf, whose error says more.</summary>
    private static readonly TimeSpan AskTimeout = TimeSpan.FromSeconds(35);

    private readonly StoreAddress address;
    private readonly ActorSystem system;

    public SnapshotStore(StoreAddress address)
    {
        this.address = address;
        string provider = address.File is null ? "PostgreSQL.15" : "SQLite.MS";
        Config connection = ConfigurationFactory.ParseString(
            $$"""
            akka.persistence.snapshot-store.sql {
              connection-string = {{Settings.Quote(address.ConnectionString)}}
              provider-name = "{{provider}}"
            }
            """
        );
        system = ActorSystem.Create(
            "warpline-store",
            connection.WithFallback(Settings.Store).WithFallback(SqlPersistence.DefaultConfiguration)
        );
    }

    public async Task SaveAsync(
        string checkpoint,
        long number,
        ReadOnlyMemory<byte> bytes,
        SnapshotCodec codec,
        CancellationToken cancellation
    )
    {
        byte[] snapshot = codec.Pack(bytes.Span, number);
        object reply = await AskAsync(checkpoint, new SnapshotActor.Save(number, snapshot), cancellation);
        if (reply is SaveSnapshotFailure failure)
        {
            throw address.Explain(failure.Cause);
        }
    }

    /// <summary>The bytes are valid until the codec is used again.</summary>
    public async Task<ReadOnlyMemory<byte>> LoadAsync(
        string checkpoint,
        long number,
        SnapshotCodec codec,
        CancellationToken cancellation
    )
    {
        object reply = await AskAsync(checkpoint, new SnapshotActor.Load(number), cancellation);
        string what = number == Manifest.SnapshotNumber ? "its manifest" : "one of its parts";
        if (reply is LoadSnapshotFailed { Cause: var cause })
        {
            throw IsDamage(cause) ? new DamagedException($"{what} cannot be read") : address.Explain(cause);
        }

        if (
            reply is not LoadSnapshotResult { Snapshot: { Snapshot: byte[] snapshot } found }
            || found.Metadata.SequenceNr != number
        )
        {
            throw new DamagedException($"{what} is missing");
        }

        return codec.TryUnpack(snapshot, number, out ReadOnlyMemory<byte> bytes)
            ? bytes
            : throw new DamagedException($"{what} fails its checksum");
    }

    public async Task DeleteAsync(string checkpoint, long number)
    {
        object reply = await AskAsync(checkpoint, new SnapshotActor.Delete(number), CancellationToken.None);
        if (reply is DeleteSnapshotFailure failure)
        {
            throw address.Explain(failure.Cause);
        }
    }

    public async ValueTask DisposeAsync() => await system.Terminate();

    /// <summary>
    /// Whether an error proves that the data is bad. Any other may be an outage, which must not cost a good checkpoint.
    /// </summary>
    private static bool IsDamage(Exception error) =>
        error.GetBaseException()
            is System.Runtime.Serialization.SerializationException
                or InvalidCastException
                or Microsoft.Data.Sqlite.SqliteException { SqliteErrorCode: SqliteCorrupt }
                or Npgsql.PostgresException { SqlState: PostgresDataCorrupted };

    private async Task<object> AskAsync(string checkpoint, object request, CancellationToken cancellation)
    {
        IActorRef actor = system.ActorOf(new Props(typeof(SnapshotActor), [checkpoint]));
        try
        {
            return await actor.Ask<object>(request, AskTimeout, cancellation);
        }
        catch (AskTimeoutException error)
        {
            throw address.Explain(error);
        }
        finally
        {
            system.Stop(actor);
        }
    }
}
