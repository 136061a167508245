namespace Warpline.Storage;

/// <summary>The store cannot be opened, read or written. The message holds no password.</summary>
internal sealed class StoreException(string message) : Exception(message);

/// <summary>A cluster refuses this client, or has no node left. Unlike an outage, waiting will not fix it.</summary>
internal sealed class ClusterException(string message) : Exception(message);

/// <summary>
/// Something in the store is missing or fails its checksum. The message completes "it cannot be used because".
/// </summary>
internal sealed class DamagedException(string message) : Exception(message);

/// <summary>A write was refused because a newer epoch has begun, or the run was deleted.</summary>
internal sealed class FencedException() : Exception("Another process has taken this run over, or deleted it.");

/// <summary>A command names a run that is not there, or asks for what its state does not allow.</summary>
internal sealed class RunRequestException(string message, bool missing = false) : Exception(message)
{
    public bool IsMissing => missing;

    public static RunRequestException NameTaken(string name) =>
        new($"A run named '{name}' exists already. Resume it, delete it, or choose another --name.");
}
