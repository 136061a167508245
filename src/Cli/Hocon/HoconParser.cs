using System.Text.Json;

namespace Warpline.Cli.Hocon;

/// <summary>
/// Reads HOCON, and so JSON, by recursive descent. Akka's parser will not do, because it keeps no line numbers for
/// messages and has no limit on nesting. This one also lets a value
/// such as <c>gamma(mean=5, sd=2)</c> go without quotes.
/// </summary>
/// <param name="file">What to read.</param>
/// <param name="include">Reads the file that an <c>include</c> names, given how deep that is nested.</param>
internal sealed class HoconParser(InputFile file, Func<Place, string, int, Section> include)
{
    public const int MaxNesting = 32;

    private const char End = '\0';
    private const char ByteOrderMark = '\uFEFF';
    private const string TripleQuote = "\"\"\"";

    private readonly string text = file.ReadText();
    private int at;
    private int line = 1;

    private char Next => at < text.Length ? text[at] : End;

    private Place Here => new(file, line);

    private bool AtComment => Next == '#' || At("//");

    /// <summary>The rest of the line, for a message.</summary>
    private string Found =>
        Next switch
        {
            End => "the end of the file",
            '\n' => "the end of the line",
            _ => InputFile.Quote(text[at..].Split('\n', 2)[0].TrimEnd()),
        };

    private bool AtEndOfKey =>
        AtComment
        || At("+=")
        || Next is End or '\n' or '.' or '=' or ':' or '{' or '}' or '[' or ']' or ',' or '"' or '$';

    private bool AtEndOfValue => AtComment || Next is End or '\n' or ',' or '}' or ']';

    private bool AtEndOfBareText => AtEndOfValue || At("${") || Next is '{' or '[' or '"';

    private bool AtAssignment => Next is '=' or ':';

    public Section Read(int depth)
    {
        SkipSpace(lines: true);
        bool hasBraces = Take("{");
        Section root = ReadSection(Here, hasBraces, depth);
        SkipSpace(lines: true);
        return Next == End ? root : throw Here.Error($"Nothing may follow the last '}}', but {Found} does.");
    }

    private Section ReadSection(Place place, bool braces, int depth)
    {
        var section = new Section(place);
        Place opening = Here;
        SkipSpace(lines: true);
        while (braces ? !Take("}") : Next != End)
        {
            if (Next == End)
            {
                throw opening.Error("This '{' has no closing '}'.");
            }

            if (Next is '}' or ']')
            {
                throw Here.Error($"This '{Next}' closes nothing. Remove it.");
            }

            if (ReadInclude(depth) is { } included)
            {
                foreach ((string key, HoconNode value) in included.Fields)
                {
                    section.Put(key, value);
                }
            }
            else
            {
                ReadField(section, depth);
            }

            SkipSeparator();
        }

        return section;
    }

    /// <summary>Returns null, and consumes nothing, if no include is next. A key may be named "include" too.</summary>
    private Section? ReadInclude(int depth)
    {
        int start = at;
        if (Take("include") && Next is ' ' or '\t')
        {
            SkipSpace(lines: false);
            string closing = "";
            if (Take("required("))
            {
                closing += ")";
            }

            if (Take("file("))
            {
                closing += ")";
            }

            if (At("url(") || At("classpath("))
            {
                throw Here.Error("A scenario can include only files. Write include \"FILE\".");
            }

            if (Next == '"')
            {
                string path = ReadQuoted();
                return Take(closing)
                    ? include(Here, path, CheckDepth(depth + 1))
                    : throw Here.Error("This include lacks a closing ')'.");
            }
        }

        at = start;
        return null;
    }

    private void ReadField(Section section, int depth)
    {
        Place place = Here;
        List<string> path = ReadPath();
        SkipSpace(lines: true);
        if (At("+="))
        {
            throw Here.Error("A scenario has no '+='. Write the whole list.");
        }

        if (Next != '{' && !Take("=") && !Take(":"))
        {
            // In a list such as 0,5 the part after a decimal comma looks like a key.
            string advice = char.IsAsciiDigit(path[0][0]) ? ", and decimals with a point" : "";
            throw place.Error($"{InputFile.Quote(string.Join('.', path))} has no value. Write key = value{advice}.");
        }

        SkipSpace(lines: true);
        bool below = line > place.Line;
        HoconNode? value = ReadValue(place, CheckDepth(depth + path.Count), below);
        bool wasNextKey = below && AtAssignment;
        if (value is null || wasNextKey)
        {
            throw place.Error($"{InputFile.Quote(string.Join('.', path))} has no value. Give it one, or remove it.");
        }

        for (int part = path.Count - 1; part > 0; part--)
        {
            value = new Section(place) { Fields = { [path[part]] = value } };
        }

        section.Put(path[0], value);
    }

    private List<string> ReadPath()
    {
        List<string> path = [];
        do
        {
            SkipSpace(lines: false);
            string part = Next == '"' ? ReadQuoted() : ReadBareKey();
            path.Add(part.Length > 0 ? part : throw Here.Error($"A key is needed here, not {Found}."));
        } while (Take("."));
        return path;
    }

    private string ReadBareKey()
    {
        int start = at;
        while (!AtEndOfKey)
        {
            at++;
        }

        return text[start..at].Trim();
    }

    /// <summary>
    /// Reads up to the end of the line. A value on a line <paramref name="below"/> its key stops at '=' or ':', because
    /// it may really be the next key. Returns null if there is no value.
    /// </summary>
    private HoconNode? ReadValue(Place place, int depth, bool below = false)
    {
        List<HoconNode> parts = [];
        while (!AtEndOfValue && !(below && AtAssignment))
        {
            parts.Add(ReadPart(place, depth, below));
        }

        if (parts is [.., TextNode { Bare: true } last])
        {
            parts[^1] = last with { Text = last.Text.TrimEnd() };
        }

        if (parts is [.., TextNode { IsSpace: true }])
        {
            parts.RemoveAt(parts.Count - 1);
        }

        return parts.Count > 1 ? new Joined(place, parts) : parts.FirstOrDefault();
    }

    private HoconNode ReadPart(Place place, int depth, bool below)
    {
        if (Take("{"))
        {
            return ReadSection(place, braces: true, depth);
        }

        if (Take("["))
        {
            return ReadList(place, depth);
        }

        if (Take("${"))
        {
            return ReadReference(place);
        }

        return Next == '"'
            ? new TextNode(place, ReadQuoted(), Bare: false)
            : new TextNode(place, ReadBare(below), Bare: true);
    }

    private ListNode ReadList(Place place, int depth)
    {
        List<HoconNode> items = [];
        Place opening = Here;
        SkipSpace(lines: true);
        while (!Take("]"))
        {
            HoconNode? item = ReadValue(Here, CheckDepth(depth + 1));
            if (item is null)
            {
                throw Next == ','
                    ? Here.Error("An item is missing before this comma.")
                    : opening.Error("This '[' has no closing ']'.");
            }

            items.Add(item);
            SkipSeparator();
        }

        return new ListNode(place, items);
    }

    private Reference ReadReference(Place place)
    {
        bool optional = Take("?");
        List<string> path = ReadPath();
        return Take("}") ? new Reference(place, path, optional) : throw Here.Error("This '${' has no closing '}'.");
    }

    private string ReadBare(bool below)
    {
        int start = at;
        while (!AtEndOfBareText && !(below && AtAssignment))
        {
            if (Next == '=' || (Next == ':' && at == start))
            {
                throw Here.Error(
                    $"A comma or a new line is missing before the key in front of {Found}; or put the value in quotes."
                );
            }

            if (Next == '(')
            {
                SkipParentheses();
            }
            else
            {
                at++;
            }
        }

        return text[start..at];
    }

    /// <summary>Moves past the matching ')'. Commas, '=' and brackets before it are ordinary text.</summary>
    private void SkipParentheses()
    {
        int open = 0;
        do
        {
            if (Next is End or '\n')
            {
                throw Here.Error("A '(' on this line has no closing ')'.");
            }

            if (At("${"))
            {
                throw Here.Error(
                    "Put the text around this substitution in quotes, as in \"exponential(mean=\"${gap}\")\"."
                );
            }

            if (Next == '(')
            {
                open++;
            }
            else if (Next == ')')
            {
                open--;
            }

            at++;
        } while (open > 0);
    }

    private string ReadQuoted() => Take(TripleQuote) ? ReadMultiline() : Unescape(ReadOneLine());

    /// <summary>Reads the rest of a string that began with three quotes. It has no escapes.</summary>
    private string ReadMultiline()
    {
        int start = at;
        int close = text.IndexOf(TripleQuote, at, StringComparison.Ordinal);
        if (close < 0)
        {
            throw Here.Error($"This string has no closing {TripleQuote}.");
        }

        // In a longer run of quotes, the last three close the string.
        at = close + TripleQuote.Length;
        while (Next == '"')
        {
            at++;
        }

        line += text.AsSpan(start..at).Count('\n');
        return text[start..(at - TripleQuote.Length)];
    }

    /// <summary>Returns a string as it is written, with its quotes.</summary>
    private string ReadOneLine()
    {
        int start = at;
        at++;
        while (Next != '"')
        {
            if (Next is End or '\n')
            {
                throw Here.Error("A string on this line has no closing quote.");
            }

            at += Next == '\\' ? 2 : 1;
        }

        at++;
        return text[start..at];
    }

    private string Unescape(string quoted)
    {
        if (!quoted.Contains('\\'))
        {
            return quoted[1..^1];
        }

        try
        {
            // The escapes are JSON's, but JSON allows no literal tab.
            string json = quoted.Replace("\t", "\\t", StringComparison.Ordinal);
            return JsonElement.Parse(json).GetString()!;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw Here.Error(
                $"{InputFile.Quote(quoted)} has a backslash that escapes nothing. "
                    + "Write / in a path, or double the backslash."
            );
        }
    }

    private int CheckDepth(int depth) =>
        depth <= MaxNesting
            ? depth
            : throw Here.Error(
                $"Keys, lists and includes may be nested at most {MaxNesting} deep. Does a file include itself?"
            );

    private void SkipSeparator()
    {
        SkipSpace(lines: true);
        if (Take(","))
        {
            SkipSpace(lines: true);
        }
    }

    /// <summary>Skips white space and comments, and with <paramref name="lines"/> line breaks too.</summary>
    private void SkipSpace(bool lines)
    {
        while (true)
        {
            if (AtComment)
            {
                SkipToEndOfLine();
            }

            bool isSpace = Next == '\n' ? lines : char.IsWhiteSpace(Next) || Next == ByteOrderMark;
            if (!isSpace)
            {
                return;
            }

            if (Next == '\n')
            {
                line++;
            }

            at++;
        }
    }

    private void SkipToEndOfLine()
    {
        while (Next is not (End or '\n'))
        {
            at++;
        }
    }

    private bool At(string word) =>
        text.AsSpan(Math.Min(at, text.Length)).StartsWith(word, StringComparison.OrdinalIgnoreCase);

    private bool Take(string word)
    {
        bool found = At(word);
        if (found)
        {
            at += word.Length;
        }

        return found;
    }
}
