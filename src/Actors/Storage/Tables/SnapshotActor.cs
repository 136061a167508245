using Akka.Actor;
using Akka.Persistence;

namespace Warpline.Storage;

/// <summary>
/// The persistent actor of one checkpoint. It saves, loads or deletes one snapshot, and passes on the store's answer.
/// </summary>
/// <remarks>
/// It persists no events and skips recovery. An actor whose recovery fails is stopped, and could not say which snapshot
/// was damaged.
/// </remarks>
internal sealed class SnapshotActor(string checkpoint) : UntypedPersistentActor
{
    private IActorRef caller = ActorRefs.Nobody;

    public override string PersistenceId => checkpoint;

    public override Recovery Recovery => Recovery.None;

    protected override void OnRecover(object message) { }

    protected override void OnCommand(object message)
    {
        switch (message)
        {
            case Save(long number, byte[] snapshot):
                caller = Sender;

                // The method SaveSnapshot numbers a snapshot by the last event, so each part would overwrite the last.
                SnapshotStore.Tell(
                    new SaveSnapshot(new SnapshotMetadata(checkpoint, number, DateTime.UtcNow), snapshot)
                );
                break;
            case Load(long number):
                caller = Sender;
                LoadSnapshot(checkpoint, new SnapshotSelectionCriteria(number), number);
                break;
            case Delete(long number):
                caller = Sender;
                DeleteSnapshot(number);
                break;
            case ISnapshotResponse:
                caller.Tell(message);
                break;
        }
    }

    internal sealed record Save(long Number, byte[] Snapshot);

    internal sealed record Load(long Number);

    internal sealed record Delete(long Number);
}
