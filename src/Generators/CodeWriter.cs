using System.Diagnostics;
using System.Text;

namespace Warpline.Generators;

/// <summary>Collects lines of C#, and indents them by the blocks that are open.</summary>
internal sealed class CodeWriter
{
    private const int IndentSize = 4;

    private readonly StringBuilder text = new();
    private int depth;

    public void Line(string line) => text.Append(' ', IndentSize * depth).Append(line).Append('\n');

    /// <summary>Writes a line one level deeper, as the statements of a switch section are.</summary>
    public void IndentedLine(string line)
    {
        depth++;
        Line(line);
        depth--;
    }

    public void Open(string header)
    {
        Line(header);
        Line("{");
        depth++;
    }

    public void Close()
    {
        Debug.Assert(depth > 0, "Only a block that is open can be closed.");
        depth--;
        Line("}");
    }

    public override string ToString() => text.ToString();
}
