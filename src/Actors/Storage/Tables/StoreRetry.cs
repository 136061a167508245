namespace Warpline.Storage;

/// <summary>Waits out an outage of the store, for work that a node must not lose.</summary>
internal static class StoreRetry
{
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(500);

    /// <summary>Repeats an operation until the store carries it out. Repeating it must do no harm.</summary>
    public static async Task<T> UntilDoneAsync<T>(Func<Task<T>> operation, CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                return await operation();
            }
            catch (StoreException)
            {
                await Task.Delay(Delay, cancellation);
            }
        }
    }

    /// <inheritdoc cref="UntilDoneAsync{T}"/>
    public static Task UntilDoneAsync(Func<Task> operation, CancellationToken cancellation) =>
        UntilDoneAsync(
            async () =>
            {
                await operation();
                return true;
            },
            cancellation
        );
}
