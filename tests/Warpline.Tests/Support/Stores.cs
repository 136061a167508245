using Warpline.Drills.Rig;

namespace Warpline.Tests.Support;

public enum StoreKind
{
    Sqlite,
    Postgres,
}

/// <summary>
/// Makes empty stores for one class of tests. Its PostgreSQL server starts when the first test needs it.
/// </summary>
public sealed class Stores : IAsyncLifetime
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-stores-");
    private Task<Postgres>? server;

    public static TheoryData<StoreKind> Kinds => [.. Enum.GetValues<StoreKind>()];

    public static void Need(StoreKind kind) =>
        Skip.If(kind == StoreKind.Postgres && Postgres.Binaries is null, "PostgreSQL is not installed.");

    /// <summary>What to give <c>--store</c>.</summary>
    public async Task<string> NewAsync(StoreKind kind)
    {
        Need(kind);
        if (kind == StoreKind.Sqlite)
        {
            return Path.Combine(folder.FullName, $"{Guid.NewGuid():N}.db");
        }

        server ??= new Postgres().CreateAsync();
        Postgres started = await server;
        return await started.AddDatabaseAsync();
    }

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        if (server is not null)
        {
            await (await server).DisposeAsync();
        }

        folder.Delete(recursive: true);
    }
}
