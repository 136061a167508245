using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Warpline.Cli.Http;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Dashboard;

/// <summary>
/// The dashboard is an empty page whose script asks for the view every second. The script sends the token as any client
/// does, and there is no cookie, so a request that another site's page causes carries nothing that admits it.
/// </summary>
internal static class DashboardRoutes
{
    private const string Markup = "text/html; charset=utf-8";

    private static readonly string Script = Page.Resource("dashboard.js");

    private static readonly string Shell = Page.Document(
        "Warpline",
        $"""
        {Page.Banner($"""<span id="where"></span><button id="sign-out" hidden>Sign out</button>""")}
        <p id="notice" role="status" hidden></p>
        <form id="sign-in" class="card" hidden><h1>Sign in</h1>
        <label for="token">Token</label><input id="token" type="password" autocomplete="current-password" required><button>Sign in</button>
        <p class="note">A node's token is <code>WARPLINE_TOKEN</code>, or is in the file that the node names as it starts. A run with <code>--dashboard</code> prints a link that signs in.</p></form>
        <noscript><p class="card">The dashboard needs JavaScript. <code>warpline status RUN</code> does not.</p></noscript>
        <div id="view" hidden></div>
        """,
        Script
    );

    public static void Map(IEndpointRouteBuilder web, Board board, string token)
    {
        var authentication = new Authentication(token);

        // A browser cannot send the token before it has the page, so the refusal is the page too. It holds no data.
        web.MapGet("/", (HttpContext context) =>
            {
                bool admitted = authentication.IsAdmitted(context.Request);
                if (!admitted)
                {
                    context.Response.Headers.WWWAuthenticate = "Bearer";
                }

                context.Response.Headers.ContentSecurityPolicy = Page.Policy(Script) + "; frame-ancestors 'none'";
                context.Response.Headers["Referrer-Policy"] = "no-referrer";
                return Results.Text(
                    Shell,
                    Markup,
                    statusCode: admitted ? StatusCodes.Status200OK : StatusCodes.Status401Unauthorized
                );
            })
            .AllowAnonymous();
        web.MapGet("/dashboard/view", async (string? run) =>
            Results.Text((await board.ViewAsync(run)).ToString(), Markup)
        );
        web.MapGet("/dashboard/report", async (string run) => Results.Text(await board.ReportAsync(run), Markup));
    }
}
