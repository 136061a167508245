using Warpline.Bundles;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Reads a run's checkpoint from outside the run, for a look at it or for a fork. The run stays as it is.
/// </summary>
internal sealed class CheckpointCopies(Store store)
{
    private readonly SnapshotCodec codec = new();

    /// <summary>A run with its newest checkpoint that is not after a time.</summary>
    public async Task<RunSnapshot> LoadAsync(StoredRun run, double latest, bool withParts)
    {
        if (run.Status == RunStatus.Cancelled || (run.Status == RunStatus.Finished && !run.Spec.Extensible))
        {
            throw new RunRequestException(
                $"The run '{run.Name}' is {RunTable.Word(run.Status)}, and its code and checkpoints are gone. "
                    + "Only a run that was given a --name keeps them when it finishes."
            );
        }

        RunTable runs = await store.RunsAsync();
        Bundle bundle = await runs.Blobs.BundleAsync(run);
        if (Array.Find(run.Checkpoints, checkpoint => checkpoint.Time <= latest) is not { } chosen)
        {
            return new RunSnapshot(bundle, Manifest: null, []);
        }

        Manifest manifest = await ManifestAsync(chosen.Id);
        List<byte[]> parts = [];
        foreach (PartInfo part in withParts ? manifest.Parts : [])
        {
            parts.Add((await PartAsync(chosen.Id, part.Number)).ToArray());
        }

        return new RunSnapshot(bundle, manifest, parts);
    }

    /// <summary>Gives a new run a copy of its parent's checkpoint, with the output up to there.</summary>
    public async Task InheritAsync(StoredRun parent, ForkSource source, EpochId child)
    {
        if (!Array.Exists(parent.Checkpoints, checkpoint => checkpoint.Id == source.Checkpoint))
        {
            throw new RunRequestException(
                $"The run '{parent.Name}' has just taken newer checkpoints. Try again, or pause it."
            );
        }

        RunTable runs = await store.RunsAsync();
        SnapshotStore snapshots = await store.SnapshotsAsync();
        await (await store.DatabaseAsync()).MigrateAsync();
        Manifest copy = await ManifestAsync(source.Checkpoint) with
        {
            Id = $"{child}-0",
            Inheritance = source.Inheritance,
        };
        foreach (PartInfo part in copy.Parts)
        {
            byte[] bytes = (await PartAsync(source.Checkpoint, part.Number)).ToArray();
            await snapshots.SaveAsync(copy.Id, part.Number, bytes, codec, CancellationToken.None);
        }

        foreach (string hash in copy.Output.Select(segment => segment.Hash).Distinct())
        {
            await runs.Blobs.PutAsync(child.Run, await runs.Blobs.GetAsync(parent.Id, hash));
        }

        await snapshots.SaveAsync(
            copy.Id,
            Manifest.SnapshotNumber,
            Json.WriteBytes(copy),
            codec,
            CancellationToken.None
        );
        await runs.RecordCheckpointsAsync(child, [new CheckpointInfo(copy.Id, copy.Time)]);
    }

    private async Task<Manifest> ManifestAsync(string checkpoint) =>
        Json.Read<Manifest>((await PartAsync(checkpoint, Manifest.SnapshotNumber)).Span);

    private async Task<ReadOnlyMemory<byte>> PartAsync(string checkpoint, long number)
    {
        SnapshotStore snapshots = await store.SnapshotsAsync();
        try
        {
            return await snapshots.LoadAsync(checkpoint, number, codec, CancellationToken.None);
        }
        catch (DamagedException damage)
        {
            throw new RunRequestException(
                $"The run's checkpoint cannot be read: {damage.Message}. If the run is under way, try again."
            );
        }
    }
}
