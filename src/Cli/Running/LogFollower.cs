using System.Text;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>
/// Prints each line of the log of a run on nodes once. The run's status has its last lines. If more come between two
/// polls than that holds, the rest is printed from the file when the run has ended.
/// </summary>
internal sealed class LogFollower
{
    /// <summary>How many bytes of the log have been printed.</summary>
    public long Printed { get; set; }

    public void Print(LogTail? tail)
    {
        byte[] bytes = tail is null ? [] : Encoding.UTF8.GetBytes(tail.Text);
        long fresh = (tail?.End ?? 0) - Printed;
        if (fresh > 0 && fresh <= bytes.Length)
        {
            Print(new MemoryStream(bytes[^(int)fresh..]));
        }
    }

    public async Task PrintRestAsync(Ending ending)
    {
        if (ending.Files.Contains(LogFilter.FileName))
        {
            await using FileStream file = Files.CreateTemporary();
            await ending.Copy(LogFilter.FileName, file);
            file.Position = Math.Min(Printed, file.Length);
            Print(file);
        }
    }

    private void Print(Stream lines)
    {
        Printed += lines.Length - lines.Position;
        using var reader = new StreamReader(lines, leaveOpen: true);
        while (reader.ReadLine() is { } line)
        {
            Terminal.Log(LogLine.Parse(line));
        }
    }
}
