namespace Warpline.Drills.Rig;

/// <summary>
/// A PgBouncer on loopback, in transaction mode and otherwise with its defaults, before a drill's server.
/// </summary>
internal sealed class PgBouncer(Postgres server) : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("warpline-pgbouncer-").FullName;
    private readonly int port = Ports.Take();
    private Child? process;

    /// <summary>The program, or null if it is not installed.</summary>
    public static string? Binary { get; } = Array.Find(["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer"], File.Exists);

    public string Url => $"postgres://{server.User}:{server.Password}@127.0.0.1:{port}/{server.Database}";

    public async Task<PgBouncer> StartAsync()
    {
        string users = Path.Combine(folder, "users.txt");
        string settings = Path.Combine(folder, "pgbouncer.ini");
        await File.WriteAllTextAsync(users, $"\"{server.User}\" \"{server.Password}\"\n");
        await File.WriteAllTextAsync(
            settings,
            $"""
            [databases]
            {server.Database} = host={server.Address} port={server.Port}

            [pgbouncer]
            listen_addr = 127.0.0.1
            listen_port = {port}
            unix_socket_dir =
            auth_type = scram-sha-256
            auth_file = {users}
            pool_mode = transaction
            """
        );
        await Postgres.OwnAsync(folder);

        // It refuses to run as root.
        string[] user = Environment.IsPrivilegedProcess ? ["--user", "postgres"] : [];
        process = new Child(
            [Binary ?? throw new DrillException("PgBouncer is not installed."), .. user, settings],
            folder
        );
        await process.SaysAsync("process up");
        return this;
    }

    public void Dispose()
    {
        process?.Dispose();
        Directory.Delete(folder, recursive: true);
    }
}
