namespace Warpline.Storage;

/// <summary>Keeps a store from growing with the rows that it has deleted.</summary>
internal sealed class FreeSpace(Database database)
{
    private const long VacuumAfterBytes = 1 << 20;
    private const long VacuumAfterMilliseconds = 10_000;

    /// <summary>A vacuum that takes longer goes on in the background.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(30);

    private readonly Lock gate = new();
    private Task vacuum = Task.CompletedTask;
    private long deletedBytes;
    private long lastVacuum = Environment.TickCount64;

    /// <summary>
    /// Lets new rows take the place of some that were deleted. SQLite does so by itself. PostgreSQL does so only after
    /// a vacuum, and its automatic one comes once a minute and is slower than checkpoints are written.
    /// </summary>
    public async Task ReuseAsync(long bytes) =>
        await VacuumIfDue(bytes, "VACUUM")
            .WaitAsync(LongestWait)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    /// <summary>
    /// Like <see cref="ReuseAsync"/>, but it waits for nothing, and leaves a table to any vacuum that has it. Every
    /// node of a sweep deletes files, and their vacuums must not queue up.
    /// </summary>
    public void ReuseSoon(long bytes) => _ = VacuumIfDue(bytes, "VACUUM (SKIP_LOCKED)");

    /// <summary>Gives free space back to the file system.</summary>
    public async Task ReleaseAsync(long deleted)
    {
        if (database.Address.File is null)
        {
            ReuseSoon(deleted);
            return;
        }

        // Each step holds the write lock that the leases need.
        const int PagesPerStep = 4096;
        long freePages = await database.QueryOneAsync("PRAGMA freelist_count", row => row.GetInt64(0));
        for (long left = freePages; left > 0; left -= PagesPerStep)
        {
            await database.QueryAsync($"PRAGMA incremental_vacuum({PagesPerStep})", _ => true);
        }
    }

    /// <summary>The process's one vacuum. If it fails, the next does its work too.</summary>
    private Task VacuumIfDue(long bytes, string command)
    {
        lock (gate)
        {
            deletedBytes += bytes;
            long now = Environment.TickCount64;
            bool isDue = deletedBytes >= VacuumAfterBytes || now - lastVacuum >= VacuumAfterMilliseconds;
            if (database.Address.File is null && isDue && vacuum.IsCompleted)
            {
                deletedBytes = 0;
                lastVacuum = now;
                vacuum = database.ExecuteApartAsync($"{command} {string.Join(", ", Schema.ChangingTables)}");
            }

            return vacuum;
        }
    }
}
