using Warpline.Storage;

namespace Warpline.Insights;

/// <summary>
/// Insights lie in the store, so that every node shows the same and a new coordinator carries them on.
/// </summary>
internal static class InsightTable
{
    public static async Task<Insight> InsightAsync(this Store store, string name)
    {
        Database database = await store.DatabaseAsync();
        Insight? stored = await database.QueryOneAsync(
            "SELECT insight FROM warpline_insights JOIN warpline_runs ON id = run WHERE name = @0",
            row => Json.Read<Insight>(row.GetString(0)),
            name
        );
        return stored ?? new Insight();
    }

    /// <summary>Writes nothing for an epoch that is over.</summary>
    public static async Task SaveAsync(this Store store, EpochId epoch, Insight insight)
    {
        Database database = await store.DatabaseAsync();
        await database.ExecuteAsync(
            "INSERT INTO warpline_insights SELECT id, @2 FROM warpline_runs WHERE id = @0 AND epoch = @1 "
                + "ON CONFLICT (run) DO UPDATE SET insight = excluded.insight",
            epoch.Run,
            epoch.Number,
            Json.Write(insight)
        );
    }
}
