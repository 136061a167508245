using System.Collections.Concurrent;
using System.Text.Json;
using PuppeteerSharp;
using Warpline.Drills.Rig;

namespace Warpline.Tests.Pages;

/// <summary>One tab of the machine's own Chromium, which can reach nothing but loopback.</summary>
internal sealed class Browser(IBrowser browser, IPage page) : IAsyncDisposable
{
    /// <summary>Names a folder in which to keep the screenshots.</summary>
    private const string Screenshots = "WARPLINE_SCREENSHOTS";

    private static readonly string? Program = (
        from folder in (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        from name in (string[])["chromium", "chromium-browser", "google-chrome"]
        select Path.Combine(folder, name)
    ).FirstOrDefault(File.Exists);

    public IPage Page => page;

    /// <summary>Errors of scripts, breaches of the page's policy, and any dialog but a confirmation.</summary>
    public ConcurrentQueue<string> Faults { get; } = [];

    public ConcurrentQueue<string> Requested { get; } = [];

    public static async Task<Browser> OpenAsync()
    {
        Skip.If(Program is null, "Chromium is not installed.");
        int timeout = (int)Wait.Limit.TotalMilliseconds;
        IBrowser chromium = await Puppeteer.LaunchAsync(
            new LaunchOptions
            {
                ExecutablePath = Program,
                Timeout = timeout,
                Args =
                [
                    "--no-sandbox",
                    "--disable-gpu",
                    "--no-proxy-server",
                    "--host-resolver-rules=\"MAP * ~NOTFOUND, EXCLUDE 127.0.0.1\"",
                ],
                DefaultViewport = new ViewPortOptions { Width = 1400, Height = 900 },
            }
        );
        var opened = new Browser(chromium, await chromium.NewPageAsync());
        opened.Page.DefaultTimeout = timeout;
        opened.Page.DefaultNavigationTimeout = timeout;
        opened.Page.PageError += (_, error) => opened.Faults.Enqueue(error.Message);
        opened.Page.Request += (_, sent) => opened.Requested.Enqueue(sent.Request.Url);
        opened.Page.Console += (_, said) =>
        {
            if (said.Message.Text.Contains("Content Security Policy", StringComparison.Ordinal))
            {
                opened.Faults.Enqueue(said.Message.Text);
            }
        };
        opened.Page.Dialog += (_, shown) =>
        {
            if (shown.Dialog.DialogType != DialogType.Confirm)
            {
                opened.Faults.Enqueue($"A dialog said {shown.Dialog.Message}.");
            }

            _ = shown.Dialog.Accept();
        };
        return opened;
    }

    /// <summary>The visible text of all that a selector matches.</summary>
    public Task<string> TextAsync(string selector) =>
        page.EvaluateExpressionAsync<string>(
            $"[...document.querySelectorAll({JsonSerializer.Serialize(selector)})]"
                + ".filter(e => e.checkVisibility()).map(e => e.innerText).join('\\n')"
        );

    public Task<int> CountAsync(string selector) =>
        page.EvaluateExpressionAsync<int>($"document.querySelectorAll({JsonSerializer.Serialize(selector)}).length");

    public Task ShowsAsync(string selector, string text) =>
        Wait.UntilAsync($"'{text}' in {selector}", async () =>
            (await TextAsync(selector)).Contains(text, StringComparison.Ordinal)
        );

    public Task HasAsync(string selector) => Wait.UntilAsync(selector, async () => await CountAsync(selector) > 0);

    /// <summary>Presses a button of the dashboard, and waits for the status that it leads to.</summary>
    public async Task PressAsync(string action, string status)
    {
        await HasAsync($"[data-action={action}]");
        await page.ClickAsync($"[data-action={action}]");
        await ShowsAsync(".heading .pill", status);
    }

    /// <summary>Checks that the page fits a desktop's screen and a phone's, and follows the colour scheme.</summary>
    public async Task CheckLayoutAsync(string name)
    {
        HashSet<string> backgrounds = [];
        (int, string, string)[] screens =
        [
            (390, "narrow", "dark"),
            (390, "narrow", "light"),
            (1400, "wide", "dark"),
            (1400, "wide", "light"),
        ];
        foreach ((int width, string size, string scheme) in screens)
        {
            await page.SetViewportAsync(new ViewPortOptions { Width = width, Height = 900 });
            await page.EmulateMediaFeaturesAsync([
                new MediaFeatureValue { MediaFeature = MediaFeature.PrefersColorScheme, Value = scheme },
            ]);
            Assert.InRange(await page.EvaluateExpressionAsync<int>("document.documentElement.scrollWidth"), 0, width);
            backgrounds.Add(
                await page.EvaluateExpressionAsync<string>("getComputedStyle(document.body).backgroundColor")
            );
            if (Environment.GetEnvironmentVariable(Screenshots) is { Length: > 0 } folder)
            {
                await page.ScreenshotAsync(
                    Path.Combine(Directory.CreateDirectory(folder).FullName, $"{name}-{size}-{scheme}.png"),
                    new ScreenshotOptions { FullPage = true }
                );
            }
        }

        Assert.Equal(2, backgrounds.Count);
    }

    public ValueTask DisposeAsync() => browser.DisposeAsync();
}
