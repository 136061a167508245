using System.Security.Cryptography;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Security;

/// <summary>
/// The secret that admits a client to the HTTP API, and a node with no certificates to its cluster. It comes from the
/// environment, else from a file that only the user can read.
/// </summary>
internal static class Token
{
    public const string Variable = "WARPLINE_TOKEN";

    private const int HexDigits = 64;
    private const int MaxWaitsForWriter = 40;
    private const int WaitMilliseconds = 50;

    public static string File =>
        Path.Combine(
            Environment.GetFolderPath(
                Environment.SpecialFolder.ApplicationData,
                Environment.SpecialFolderOption.DoNotVerify
            ),
            "warpline",
            "token"
        );

    /// <summary>Where the token comes from, for messages.</summary>
    public static string Source => Given is null ? File : "$" + Variable;

    private static string? Given =>
        Environment.GetEnvironmentVariable(Variable)?.Trim() is { Length: > 0 } given ? given : null;

    public static string New() => RandomNumberGenerator.GetHexString(HexDigits, lowercase: true);

    /// <summary>The token, or null if there is none.</summary>
    public static string? Find()
    {
        string? token = Given;
        if (token is null && System.IO.File.Exists(File))
        {
            token = new InputFile(File, Files.Read(File)).ReadText().Trim();
        }

        if (string.IsNullOrEmpty(token))
        {
            return null;
        }

        if (!token.All(c => c is >= ' ' and <= '~'))
        {
            throw new ModelException($"The token in {Source} must be one line of printable ASCII.");
        }

        return token;
    }

    /// <summary>The token. The first node to find none makes it.</summary>
    public static async Task<string> FindOrMakeAsync()
    {
        if (Find() is { } found)
        {
            return found;
        }

        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(File)!);
            PrivateFile.Create(File, New() + "\n");
        }
        catch (IOException) when (System.IO.File.Exists(File))
        {
            // Another node was first, and may still be writing.
            for (int tries = 0; tries < MaxWaitsForWriter && new FileInfo(File).Length == 0; tries++)
            {
                await Task.Delay(WaitMilliseconds);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ModelException($"No token can be made at {File}: {error.Message} Set {Variable} instead.");
        }

        return Find() ?? throw new ModelException($"{File} is empty. Delete it, or set {Variable}.");
    }
}
