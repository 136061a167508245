using System.Security.Cryptography;
using System.Text;

namespace Warpline.Cli.Pages;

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
    /// Only the page's own style and script run, so even markup that slipped through could do nothing.
    /// </summary>
    public static string Policy(string? script) =>
        $"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src {Hash(Style)}"
        + (script is null ? "" : $"; script-src {Hash(script)}; connect-src 'self'");

    public static string Document(string title, Html body, string? script = null) =>
        Html.Of(
            $"""
            <!doctype html>
            <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="{Policy(
                script
            )}"><link rel="icon" href="data:,"><title>{title}</title>
            """
        )
        + $"<style>{Style}</style></head>\n"
        + $"<body>{body}{(script is null ? "" : $"<script>{script}</script>")}</body></html>\n";

    public static Html Banner(Html rest) =>
        $"""
            <header class="banner"><svg viewBox="0 0 24 24" aria-hidden="true"><path d="M2 6h20M2 12h7c6 0 6 6 0 6h13"/></svg><b>Warpline</b>{rest}</header>
            """;

    public static Html Card(string title, Html body, string? id = null, string? note = null) =>
        $"""<section class="card"{(id is null ? null : Html.Of($" id=\"{id}\""))}><header><h3>{title}</h3><span>{note}</span></header>{body}</section>""";

    public static Html Pill(string status) => $"""<span class="pill" data-status="{status}">{status}</span>""";

    public static Html Tiles(params (string Label, string Value, string? Note)[] tiles) =>
        $"""<dl class="tiles">{Html.Each(tiles, tile => $"<div><dt>{tile.Label}</dt><dd>{tile.Value}</dd><dd><small>{tile.Note}</small></dd></div>")}</dl>""";

    /// <summary>A share from 0 to 1, as a bar.</summary>
    public static Html Meter(double share) =>
        $"""<svg class="meter" aria-hidden="true"><rect height="100%" width="{100 * Math.Clamp(share, 0, 1)}%"/></svg>""";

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
        return $"""
            <div class="scroll" tabindex="0"><table><thead><tr>{Html.Each(headings.Index(), heading =>
                $"""<th class="{Align(heading.Index)}">{heading.Item}</th>"""
            )}</tr></thead>
            <tbody>{Html.Each(rows, row => $"<tr>{Row(row)}</tr>\n")}</tbody></table></div>
            """;
    }

    public static Html Note(string text) => $"""<p class="note">{text}</p>""";

    private static string Hash(string text) =>
        $"'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}'";
}
