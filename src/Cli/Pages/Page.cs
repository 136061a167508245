using System.Security.Cryptography;
using System.Text;

namespace Warpline.Cli.Pages;

/// <summary>One headline figure, with a label above it and a note below.</summary>
internal readonly record struct Tile(string Label, string Value, string? Note = null);

/// <summary>
/// What the dashboard and reports are made of. A page is one file, and its policy lets it load nothing else.
/// </summary>
internal static class Page
{
    private static readonly string Style = Resource("pages.css");

    /// <summary>A file that is built into the tool.</summary>
    public static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(Page).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }

    /// <summary>
    /// The Content Security Policy. It allows only the page's own style and script, so that even markup which escaping
    /// had missed could do nothing.
    /// </summary>
    public static string Policy(string? script) =>
        $"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src {Hash(Style)}"
        + (script is null ? "" : $"; script-src {Hash(script)}; connect-src 'self'");

    public static string Document(string title, Html body, string? script = null)
    {
        Html head =
            $"""<head><meta charset="utf-8">"""
            + $"""<meta name="viewport" content="width=device-width, initial-scale=1">"""
            + $"\n"
            + $"""<meta http-equiv="Content-Security-Policy" content="{Policy(script)}">"""
            + $"""<link rel="icon" href="data:,"><title>{title}</title>""";

        // These are plain strings, because the style and the script must not be escaped.
        string scriptElement = script is null ? "" : $"<script>{script}</script>";
        return $"<!doctype html>\n<html lang=\"en\">{head}<style>{Style}</style></head>\n"
            + $"<body>{body}{scriptElement}</body></html>\n";
    }

    public static Html Banner(Html rest) =>
        $"""<header class="banner"><svg viewBox="0 0 24 24" aria-hidden="true">"""
        + $"""<path d="M2 6h20M2 12h7c6 0 6 6 0 6h13"/></svg><b>Warpline</b>{rest}</header>""";

    public static Html Card(string title, Html body, string? id = null, string? note = null)
    {
        Html? idAttribute = id is null ? null : Html.Of($" id=\"{id}\"");
        return $"""<section class="card"{idAttribute}>"""
            + $"<header><h3>{title}</h3><span>{note}</span></header>{body}</section>";
    }

    public static Html Pill(string status) => $"""<span class="pill" data-status="{status}">{status}</span>""";

    public static Html Tiles(params Tile[] tiles)
    {
        Html items = Html.Each(tiles, tile =>
            $"<div><dt>{tile.Label}</dt><dd>{tile.Value}</dd><dd><small>{tile.Note}</small></dd></div>"
        );
        return $"""<dl class="tiles">{items}</dl>""";
    }

    /// <summary>A share from 0 to 1, as a bar.</summary>
    public static Html Meter(double share)
    {
        double percent = 100 * Math.Clamp(share, 0, 1);
        return $"""<svg class="meter" aria-hidden="true"><rect height="100%" width="{percent}%"/></svg>""";
    }

    public static Html Share(double share) => $"""<span class="share">{Meter(share)}{Words.Percent(share)}</span>""";

    /// <summary>
    /// The first <paramref name="names"/> columns are text, and the rest figures. A cell is markup or text.
    /// </summary>
    public static Html Table(IEnumerable<string> headings, IEnumerable<IEnumerable<object?>> rows, int names = 1)
    {
        string Align(int column) => column < names ? "name" : "figure";
        Html Row(IEnumerable<object?> cells) =>
            Html.Each(cells.Index(), cell =>
                $"""<td class="{Align(cell.Index)}">{cell.Item as Html}{cell.Item as string}</td>"""
            );
        Html head = Html.Each(headings.Index(), heading =>
            $"""<th class="{Align(heading.Index)}">{heading.Item}</th>"""
        );
        return $"""
            <div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead>
            <tbody>{Html.Each(rows, row => $"<tr>{Row(row)}</tr>\n")}</tbody></table></div>
            """;
    }

    public static Html Note(string text) => $"""<p class="note">{text}</p>""";

    private static string Hash(string text) =>
        $"'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}'";
}
