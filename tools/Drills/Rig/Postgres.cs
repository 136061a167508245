using System.Security.Cryptography;

namespace Warpline.Drills.Rig;

/// <summary>A PostgreSQL server of a drill's own, from the machine's binaries. It asks for a password.</summary>
internal sealed class Postgres : IAsyncDisposable
{
    private static readonly string[] AsOwner = Environment.IsPrivilegedProcess
        ? ["runuser", "-u", "postgres", "--"]
        : [];

    private readonly string folder = Directory.CreateTempSubdirectory("warpline-postgres-").FullName;
    private int databases;

    /// <summary>The folder of the newest server that is installed, or null.</summary>
    public static string? Binaries { get; } =
        (Directory.Exists("/usr/lib/postgresql") ? Directory.GetDirectories("/usr/lib/postgresql") : [])
            .OrderDescending()
            .Select(version => Path.Combine(version, "bin"))
            .FirstOrDefault(bin => File.Exists(Path.Combine(bin, "initdb")));

    public string User { get; init; } = "warpline";

    public string Password { get; init; } = RandomNumberGenerator.GetHexString(24);

    public string Database { get; init; } = "warpline";

    public string Address { get; init; } = "127.0.0.1";

    public int Port { get; init; } = Ports.Take();

    /// <summary>The namespace that it runs in, if not this one.</summary>
    public Host? Host { get; init; }

    public string Url => $"postgres://{User}:{Password}@{Address}:{Port}/{Database}";

    private string Data => Path.Combine(folder, "data");

    /// <summary>Gives a folder to the user that the server runs as.</summary>
    public static Task OwnAsync(string path) =>
        Environment.IsPrivilegedProcess ? Child.RunAsync("chown", "-R", "postgres", path) : Task.CompletedTask;

    public async Task<Postgres> CreateAsync()
    {
        string password = Path.Combine(folder, "password");
        await File.WriteAllTextAsync(password, Password);
        await OwnAsync(folder);
        await RunAsync(
            "initdb",
            "-D",
            Data,
            "-U",
            User,
            "--pwfile",
            password,
            "--auth-local=trust",
            "--auth-host=scram-sha-256",
            "--no-sync",
            "--no-locale",
            "-E",
            "UTF8"
        );
        await File.AppendAllTextAsync(Path.Combine(Data, "pg_hba.conf"), "host all all samenet scram-sha-256\n");
        await StartAsync();
        await RunAsync("createdb", "-h", folder, "-p", $"{Port}", "-U", User, Database);
        return this;
    }

    public Task StartAsync() =>
        RunAsync(
            "pg_ctl",
            "start",
            "-w",
            "-t",
            "150",
            "-D",
            Data,
            "-l",
            Path.Combine(folder, "log"),
            "-o",
            $"-h {Address} -p {Port} -k {folder}"
        );

    public Task ExecuteAsync(string sql) =>
        RunAsync("psql", "-h", folder, "-p", $"{Port}", "-U", User, "-d", Database, "-c", sql);

    /// <summary>Runs a file of SQL as the image of PostgreSQL does, with the password in the environment.</summary>
    public async Task InitialiseAsync(string file)
    {
        string copy = Path.Combine(folder, "initialise.sql");
        File.Copy(file, copy);
        await Child.RunAsync([
            .. AsOwner,
            "env",
            $"POSTGRES_PASSWORD={Password}",
            Path.Combine(Binaries!, "psql"),
            "-v",
            "ON_ERROR_STOP=1",
            "-h",
            folder,
            "-p",
            $"{Port}",
            "-U",
            User,
            "-d",
            Database,
            "-f",
            copy,
        ]);
    }

    /// <summary>Runs a query that gives one number.</summary>
    public async Task<long> NumberAsync(string sql)
    {
        string answer = await RunAsync(
            "psql",
            "-h",
            folder,
            "-p",
            $"{Port}",
            "-U",
            User,
            "-d",
            Database,
            "-At",
            "-c",
            sql
        );
        return long.Parse(answer, System.Globalization.CultureInfo.InvariantCulture);
    }

    /// <summary>Makes another, empty database, and returns its URL.</summary>
    public async Task<string> AddDatabaseAsync()
    {
        string name = $"store{Interlocked.Increment(ref databases)}";
        await ExecuteAsync($"CREATE DATABASE {name}");
        return Url[..^Database.Length] + name;
    }

    /// <summary>Stops it as a crash would.</summary>
    public Task StopAsync() => RunAsync("pg_ctl", "stop", "-w", "-m", "immediate", "-D", Data);

    public async ValueTask DisposeAsync()
    {
        if (File.Exists(Path.Combine(Data, "postmaster.pid")))
        {
            await StopAsync();
        }

        Directory.Delete(folder, recursive: true);
    }

    private Task<string> RunAsync(string program, params string[] arguments) =>
        Child.RunAsync([
            .. Host?.Enter ?? [],
            .. AsOwner,
            Path.Combine(Binaries ?? throw new DrillException("PostgreSQL is not installed."), program),
            .. arguments,
        ]);
}
