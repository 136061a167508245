namespace Warpline.Models;

/// <summary>
/// A job that carries its own random numbers, so that they do not depend on the order in which jobs are served.
/// </summary>
/// <param name="Created">When it entered the network.</param>
/// <param name="Class">The number of its class.</param>
/// <param name="Key">Seeds all that is drawn for it at its present station.</param>
/// <param name="Duration">Its service time there, if a trace gave it one; else below 0.</param>
internal readonly record struct Customer(double Created, int Class, ulong Key, double Duration)
{
    public RandomStream ServiceStream => new(Key);

    public RandomStream PatienceStream => new(Key + 1);

    public RandomStream RouteStream => new(Key + 2);

    public Customer AtNextStation => this with { Key = new RandomStream(Key + 3).NextBits(), Duration = -1 };
}
