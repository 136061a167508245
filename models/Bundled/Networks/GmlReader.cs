namespace Warpline.Models;

/// <summary>
/// Finds the nodes and edges in GML: nested lists of keys and values, as in <c>graph [ node [ id 0 ] ]</c>.
/// </summary>
internal sealed class GmlReader(InputFile file, string text)
{
    private int at;
    private int line = 1;

    public IEnumerable<GraphItem> Read()
    {
        // The lists that have begun and not ended. Within a node or an edge there are two: the graph, and that item.
        Stack<(string Key, int Line)> open = [];
        GraphItem? item = null;
        bool hasGraph = false;
        while (Next() is { } key)
        {
            int keyLine = line;
            if (key == "]")
            {
                if (!open.TryPop(out _))
                {
                    throw file.Error(line, "This ']' closes nothing. Remove it.");
                }

                if (open.Count == 1 && item is not null)
                {
                    yield return item;
                    item = null;
                }

                continue;
            }

            if (!char.IsLetter(key[0]) && key[0] != '_')
            {
                throw file.Error(
                    line,
                    $"GML needs a key here, not {key.Quoted()}. Put a value that has spaces in double quotes."
                );
            }

            string? value = Next();
            if (value is null or "]")
            {
                throw file.Error(keyLine, $"The key {key.Quoted()} has no value. A topology is a GML or GraphML file.");
            }

            if (value != "[")
            {
                if (open.Count == 2)
                {
                    item?.Values[key] = (value.Trim('"'), keyLine);
                }

                continue;
            }

            if (open.Count == 0 && Is(key, "graph"))
            {
                if (hasGraph)
                {
                    throw file.Error(keyLine, "This is a second graph. Keep one in each file.");
                }

                hasGraph = true;
            }

            if (open.Count == 1 && Is(open.Peek().Key, "graph") && (Is(key, "node") || Is(key, "edge")))
            {
                item = new GraphItem(Is(key, "edge"), keyLine);
            }

            if (open.Count == Network.MaxNesting)
            {
                throw file.Error(keyLine, $"Lists may be nested at most {Network.MaxNesting} deep.");
            }

            open.Push((key, keyLine));
        }

        if (open.TryPeek(out (string Key, int Line) last))
        {
            throw file.Error(last.Line, $"The list {last.Key.Quoted()} has no closing ']'. Is the file cut short?");
        }
    }

    private static bool Is(string key, string word) => key.Equals(word, StringComparison.OrdinalIgnoreCase);

    /// <summary>A bracket, a word, a string with its quotes, or null at the end.</summary>
    private string? Next()
    {
        SkipSpaceAndComments();

        if (at == text.Length)
        {
            return null;
        }

        int start = at;
        at++;
        if (text[start] == '"')
        {
            at = text.IndexOf('"', at) + 1;
            if (at == 0)
            {
                throw file.Error(line, "This string has no closing quote.");
            }

            line += text.AsSpan(start..at).Count('\n');
        }
        else if (text[start] is not ('[' or ']'))
        {
            while (at < text.Length && text[at] is not ('[' or ']' or '"') && !char.IsWhiteSpace(text[at]))
            {
                at++;
            }
        }

        return text[start..at];
    }

    private void SkipSpaceAndComments()
    {
        bool inComment = false;
        while (at < text.Length)
        {
            if (text[at] == '\n')
            {
                inComment = false;
                line++;
            }
            else if (text[at] == '#')
            {
                inComment = true;
            }
            else if (!inComment && !char.IsWhiteSpace(text[at]))
            {
                return;
            }

            at++;
        }
    }
}
