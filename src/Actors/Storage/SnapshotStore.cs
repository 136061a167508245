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
    private const int HeaderBytes = 12;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(35);

    private readonly StoreAddress address;
    private readonly ActorSystem system;
    private readonly IActorRef plugin;

    public SnapshotStore(StoreAddress address)
    {
        this.address = address;
        Config connection = ConfigurationFactory.ParseString(
            $"akka.persistence.snapshot-store.sql {{ connection-string = "
                + $"{Settings.Quote(address.ConnectionString)}, provider-name = "
                + $"\"{(address.File is null ? "PostgreSQL.15" : "SQLite.MS")}\" }}"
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
        BinaryPrimitives.WriteUInt64LittleEndian(snapshot.AsSpan(4), XxHash3.HashToUInt64(bytes, number));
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
        string what = number == 0 ? "its manifest" : "one of its parts";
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

        if (
            snapshot.Length < HeaderBytes
            || BinaryPrimitives.ReadInt32LittleEndian(snapshot) != Database.Format
            || BinaryPrimitives.ReadUInt64LittleEndian(snapshot.AsSpan(4))
                != XxHash3.HashToUInt64(snapshot.AsSpan(HeaderBytes), number)
        )
        {
            throw new DamagedException($"{what} fails its checksum");
        }

        return snapshot[HeaderBytes..];
    }

    public async ValueTask DisposeAsync() => await system.Terminate();

    /// <summary>Anything else may be an outage, which must not cost a good checkpoint.</summary>
    private static bool IsDamage(Exception error) =>
        error.GetBaseException()
            is System.Runtime.Serialization.SerializationException
                or InvalidCastException
                or Microsoft.Data.Sqlite.SqliteException { SqliteErrorCode: 11 }
                or Npgsql.PostgresException { SqlState: "XX001" };

    private async Task<object> AskAsync(object request, CancellationToken cancellation)
    {
        try
        {
            return await plugin.Ask<object>(request, Patience, cancellation);
        }
        catch (AskTimeoutException error)
        {
            throw address.Explain(error);
        }
    }
}
