using Warpline.Plans;

namespace Warpline.Cli.Output;

/// <summary>Shows what a run is doing before its first event, if that takes long enough to be noticed.</summary>
internal sealed class SetUpProgress : IDisposable
{
    private static readonly TimeSpan FirstShown = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(200);

    private readonly Lock gate = new();
    private readonly Timer? timer;
    private bool isOver;

    public SetUpProgress() =>
        timer = Console.IsErrorRedirected ? null : new Timer(_ => Show(), null, FirstShown, Period);

    /// <summary>The set-up to show, once the model has been built.</summary>
    public SetUp? SetUp { get; set; }

    public static string Describe(SetUp? setUp) =>
        setUp switch
        {
            null => "Building the model",
            { Stage: { } stage, Share: { } share } => $"{stage}  {Math.Floor(100 * share)}%",
            _ => setUp.Stage ?? "Starting",
        };

    public void Dispose()
    {
        lock (gate)
        {
            if (!isOver)
            {
                ProgressBar.Hide();
            }

            isOver = true;
            timer?.Dispose();
        }
    }

    private void Show()
    {
        lock (gate)
        {
            if (!isOver)
            {
                ProgressBar.Show(Describe(SetUp));
            }
        }
    }
}
