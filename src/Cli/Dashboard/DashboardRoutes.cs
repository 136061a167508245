using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Warpline.Cli.Http;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Dashboard;

/// <summary>
/// The dashboard is an empty page whose script asks for the view every second. The script sends the token as any client
/// does, and there is no cookie, so a request that another site's page forges has no credentials.
/// </summary>
internal static class DashboardRoutes
{
    private const string Markup = "text/html; charset=utf-8";

    private static readonly string Script = Page.Resource("dashboard.js");

    private static readonly string EmptyPage = Page.Document("Warpline", Body(), Script);

    public static void Map(IEndpointRouteBuilder web, DashboardView view, string token)
    {
        var authentication = new Authentication(token);

        web.MapGet("/", (HttpContext context) => ServePage(context, authentication)).AllowAnonymous();
        web.MapGet("/dashboard/view", async (string? run) =>
            Results.Text((await view.RenderAsync(run)).ToString(), Markup)
        );
        web.MapGet("/dashboard/report", async (string run) => Results.Text(await view.ReportAsync(run), Markup));
    }

    /// <summary>
    /// A browser cannot send the token before it has the page, so the page is also the body of a 401. It holds no data.
    /// </summary>
    private static IResult ServePage(HttpContext context, Authentication authentication)
    {
        bool admitted = authentication.IsAdmitted(context.Request);
        if (!admitted)
        {
            context.Response.Headers.WWWAuthenticate = "Bearer";
        }

        context.Response.Headers.ContentSecurityPolicy = Page.Policy(Script) + "; frame-ancestors 'none'";
        context.Response.Headers["Referrer-Policy"] = "no-referrer";
        int status = admitted ? StatusCodes.Status200OK : StatusCodes.Status401Unauthorized;
        return Results.Text(EmptyPage, Markup, statusCode: status);
    }

    private static Html Body()
    {
        Html banner = Page.Banner($"""<span id="where"></span><button id="sign-out" hidden>Sign out</button>""");
        Html input = $"""<input id="token" type="password" autocomplete="current-password" required>""";
        Html help =
            $"A node's token is <code>WARPLINE_TOKEN</code>, or is in the file that the node names as it starts. "
            + $"A run with <code>--dashboard</code> prints a link that signs in.";
        Html noScript = $"The dashboard needs JavaScript. <code>warpline status RUN</code> does not.";
        return $"""
            {banner}
            <p id="notice" role="status" hidden></p>
            <form id="sign-in" class="card" hidden><h1>Sign in</h1>
            <label for="token">Token</label>{input}<button>Sign in</button>
            <p class="note">{help}</p></form>
            <noscript><p class="card">{noScript}</p></noscript>
            <div id="view" hidden></div>
            """;
    }
}
