using System.Buffers.Binary;
using System.IO.Hashing;
using Akka.Actor;
using Akka.Configuration;
using Akka.Persistence;
using Akka.Persistence.Sql;

namespace Warpline.Storage;

/// <summary>
/// Checkpoints as Akka.Persistence snapshots. A checkpoint is a persistence id, and each part a sequence number of
/// it, so no save overwrites another. A snapshot is a format version, an XXH3 checksum and the bytes.
/// </summary>
internal sealed class SnapshotStore : IAsyncDisposable
{
    private const int ChecksumField = sizeof(int);
    private const int HeaderBytes = ChecksumField + sizeof(ulong);

    // Each database's code for corrupt data.
    private const int SqliteCorrupt = 11;
    private const string PostgresDataCorrupted = "XX001";

    /// <summary>Longer than the plugin's own call-timeout in store.conf, whose error says more.</summary>
    private static readonly TimeSpan AskTimeout = TimeSpan.FromSeconds(35);

    private readonly StoreAddress address;
    private readonly ActorSystem system;
    private readonly IActorRef plugin;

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
        plugin = Persistence.Instance.Apply(system).SnapshotStoreFor("akka.persistence.snapshot-store.sql");
    }

    public async Task SaveAsync(string checkpoint, long number, byte[] bytes, CancellationToken cancellation)
    {
        byte[] snapshot = GC.AllocateUninitializedArray<byte>(HeaderBytes + bytes.Length);
        BinaryPrimitives.WriteInt32LittleEndian(snapshot, Database.Format);
        BinaryPrimitives.WriteUInt64LittleEndian(snapshot.AsSpan(ChecksumField), XxHash3.HashToUInt64(bytes, number));
        bytes.CopyTo(snapshot, HeaderBytes);
        object reply = await AskAsync(
            new SaveSnapshot(new SnapshotMetadata(checkpoint, number, DateTime.UtcNow), snapshot),
            cancellation
        );
        if (reply is SaveSnapshotFailure failure)
        {
            throw address.Explain(failure.Cause);
        }
    }

    public async Task<byte[]> LoadAsync(string checkpoint, long number, CancellationToken cancellation)
    {
        object reply = await AskAsync(
            new LoadSnapshot(checkpoint, new SnapshotSelectionCriteria(number), number),
            cancellation
        );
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

        if (!IsIntact(snapshot, number))
        {
            throw new DamagedException($"{what} fails its checksum");
        }

        return snapshot[HeaderBytes..];
    }

    public async ValueTask DisposeAsync() => await system.Terminate();

    /// <summary>The checksum is seeded with the snapshot's number, so one part cannot pass for another.</summary>
    private static bool IsIntact(byte[] snapshot, long number)
    {
        if (
            snapshot.Length < HeaderBytes
            || BinaryPrimitives.ReadInt32LittleEndian(snapshot) is < 1 or > Database.Format
        )
        {
            return false;
        }

        ulong checksum = BinaryPrimitives.ReadUInt64LittleEndian(snapshot.AsSpan(ChecksumField));
        return checksum == XxHash3.HashToUInt64(snapshot.AsSpan(HeaderBytes), number);
    }

    /// <summary>
    /// Whether an error proves that the data is bad. Any other may be an outage, which must not cost a good checkpoint.
    /// </summary>
    private static bool IsDamage(Exception error) =>
        error.GetBaseException()
            is System.Runtime.Serialization.SerializationException
                or InvalidCastException
                or Microsoft.Data.Sqlite.SqliteException { SqliteErrorCode: SqliteCorrupt }
                or Npgsql.PostgresException { SqlState: PostgresDataCorrupted };

    private async Task<object> AskAsync(object request, CancellationToken cancellation)
    {
        try
        {
            return await plugin.Ask<object>(request, AskTimeout, cancellation);
        }
        catch (AskTimeoutException error)
        {
            throw address.Explain(error);
        }
    }
}
