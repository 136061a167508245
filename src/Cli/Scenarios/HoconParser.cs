using System.Text.Json;

namespace Warpline.Cli.Scenarios;

/// <summary>
/// Reads HOCON, and so JSON. Akka's parser keeps no line numbers, and takes no limits. This one also lets a value
/// such as <c>gamma(mean=5, sd=2)</c> go without quotes.
/// </summary>
/// <param name="file">What to read.</param>
/// <param name="include">Reads the file that an <c>include</c> names, given how deep that is nested.</param>
internal sealed class HoconParser(InputFile file, Func<Place, string, int, Section> include)
{
    public const int MaxNesting = 32;

    private const char End = '\0';

    private readonly string text = file.ReadText();
    private int at;
    private int line = 1;

    private char Next => at < text.Length ? text[at] : End;

    private Place Here => new(file, line);

    private bool AtComment => Next == '#' || At("//");

    private string Found =>
        Next == End ? "the end of the file"
        : Next == '\n' ? "the end of the line"
        : InputFile.Quote(text[at..].Split('\n', 2)[0].TrimEnd());

    public Section Read(int depth)
    {
        SkipSpace(lines: true);
        Section root = ReadSection(Here, braces: Take("{"), depth);
        SkipSpace(lines: true);
        return Next == End ? root : throw Here.Error($"Nothing may follow the last '}}', but {Found} does.");
    }

    private Section ReadSection(Place place, bool braces, int depth)
    {
        var section = new Section(place);
        Place opening = Here;
        for (SkipSpace(lines: true); braces ? !Take("}") : Next != End; SkipSeparator())
        {
            if (Next == End)
            {
                throw opening.Error("This '{' has no closing '}'.");
            }

            if (Next is '}' or ']')
            {
                throw Here.Error($"This '{Next}' closes nothing. Remove it.");
            }

            if (ReadInclude(depth) is not { } included)
            {
                ReadField(section, depth);
            }
            else
            {
                included.Fields.ToList().ForEach(field => section.Put(field.Key, field.Value));
            }
        }

        return section;
    }

    private Section? ReadInclude(int depth)
    {
        int start = at;
        if (Take("include") && Next is ' ' or '\t')
        {
            SkipSpace(lines: false);
            int wrappers = (Take("required(") ? 1 : 0) + (Take("file(") ? 1 : 0);
            if (At("url(") || At("classpath("))
            {
                throw Here.Error("A scenario can include only files. Write include \"FILE\".");
            }

            if (Next == '"')
            {
                string path = ReadQuoted();
                return Take(new string(')', wrappers))
                    ? include(Here, path, Deeper(depth + 1))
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
            throw place.Error(
                $"{InputFile.Quote(string.Join('.', path))} has no value. "
                    + $"Write key = value{(char.IsAsciiDigit(path[0][0]) ? ", and decimals with a point" : "")}."
            );
        }

        SkipSpace(lines: true);
        bool below = line > place.Line;
        Node? value = ReadValue(place, Deeper(depth + path.Count), below);
        if (value is null || (below && Next is '=' or ':'))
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
            int start = at;
            if (Next != '"')
            {
                while (
                    !AtComment
                    && !At("+=")
                    && Next is not (End or '\n' or '.' or '=' or ':' or '{' or '}' or '[' or ']' or ',' or '"' or '$')
                )
                {
                    at++;
                }
            }

            string part = at == start && Next == '"' ? ReadQuoted() : text[start..at].Trim();
            path.Add(part.Length > 0 ? part : throw Here.Error($"A key is needed here, not {Found}."));
        } while (Take("."));
        return path;
    }

    /// <summary>
    /// All up to the end of the line. A value <paramref name="below"/> its key stops at '=', as it may be the next key.
    /// </summary>
    private Node? ReadValue(Place place, int depth, bool below = false)
    {
        List<Node> parts = [];
        while (!AtComment && Next is not (End or '\n' or ',' or '}' or ']') && !(below && Next is '=' or ':'))
        {
            parts.Add(
                Take("{") ? ReadSection(place, braces: true, depth)
                : Take("[") ? ReadList(place, depth)
                : Take("${") ? ReadReference(place)
                : Next == '"' ? new TextNode(place, ReadQuoted(), Bare: false)
                : new TextNode(place, ReadBare(below), Bare: true)
            );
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

    private ListNode ReadList(Place place, int depth)
    {
        List<Node> items = [];
        Place opening = Here;
        for (SkipSpace(lines: true); !Take("]"); SkipSeparator())
        {
            items.Add(
                ReadValue(Here, Deeper(depth + 1))
                    ?? throw (
                        Next == ','
                            ? Here.Error("An item is missing before this comma.")
                            : opening.Error("This '[' has no closing ']'.")
                    )
            );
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
        int open = 0;
        for (
            ;
            open > 0
                ? Next is not (End or '\n')
                : !AtComment && !At("${") && Next is not (End or '\n' or ',' or '{' or '}' or '[' or ']' or '"');
            at++
        )
        {
            if (open > 0 && At("${"))
            {
                throw Here.Error(
                    "Put the text around this substitution in quotes, as in \"exponential(mean=\"${gap}\")\"."
                );
            }

            if (open == 0 && below && Next is '=' or ':')
            {
                break;
            }

            if (open == 0 && (Next == '=' || (Next == ':' && at == start)))
            {
                throw Here.Error(
                    $"A comma or a new line is missing before the key in front of {Found}; or put the value in quotes."
                );
            }

            open +=
                Next == '(' ? 1
                : Next == ')' && open > 0 ? -1
                : 0;
        }

        return open == 0 ? text[start..at] : throw Here.Error("A '(' on this line has no closing ')'.");
    }

    private string ReadQuoted()
    {
        int start = at;
        if (Take("\"\"\""))
        {
            if (text.IndexOf("\"\"\"", at, StringComparison.Ordinal) is not (>= 0 and var close))
            {
                throw Here.Error("This string has no closing \"\"\".");
            }

            for (at = close + 3; Next == '"'; )
            {
                at++;
            }

            line += text.AsSpan(start..at).Count('\n');
            return text[(start + 3)..(at - 3)];
        }

        for (at++; Next != '"'; at += Next == '\\' ? 2 : 1)
        {
            if (Next is End or '\n')
            {
                throw Here.Error("A string on this line has no closing quote.");
            }
        }

        string quoted = text[start..++at];
        if (!quoted.Contains('\\'))
        {
            return quoted[1..^1];
        }

        try
        {
            return JsonElement.Parse(quoted.Replace("\t", "\\t", StringComparison.Ordinal)).GetString()!;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw Here.Error(
                $"{InputFile.Quote(quoted)} has a backslash that escapes nothing. "
                    + $"Write / in a path, or double the backslash."
            );
        }
    }

    private int Deeper(int depth) =>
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

    private void SkipSpace(bool lines)
    {
        for (
            bool comment = false;
            Next != End && (Next == '\n' ? lines : comment || AtComment || char.IsWhiteSpace(Next) || Next == '\uFEFF');
            at++
        )
        {
            comment = Next != '\n' && (comment || AtComment);
            if (Next == '\n')
            {
                line++;
            }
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
