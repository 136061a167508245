namespace Warpline.Cli.Platform;

/// <summary>The tool's exit codes, which scripts rely on.</summary>
internal static class ExitCode
{
    public const int Success = 0;
    public const int ModelFailed = 1;
    public const int BadInput = 2;

    /// <summary>The store or the cluster cannot be used.</summary>
    public const int Unusable = 3;

    /// <summary>What a shell reports for a process that Ctrl-C ended.</summary>
    public const int Interrupted = 130;
}
