using System.Text;
using Warpline.Statistics;

namespace Warpline.Runs;

/// <summary>Collects one epoch's committed rows on the coordinator's thread, until the driver takes them.</summary>
internal sealed class RowBuffer : IOutputSink
{
    private Dictionary<string, StringBuilder> rows = [];

    public long Length { get; private set; }

    public void Append(OutputFile file, string row)
    {
        lock (this)
        {
            if (!rows.TryGetValue(file.Name, out StringBuilder? text))
            {
                text = new StringBuilder();
                rows[file.Name] = text;
            }

            text.Append(row);
            Length += row.Length;
        }
    }

    public Dictionary<string, StringBuilder> Take()
    {
        lock (this)
        {
            Length = 0;
            Dictionary<string, StringBuilder> taken = rows;
            rows = [];
            return taken;
        }
    }
}
