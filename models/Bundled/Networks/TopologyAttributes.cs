namespace Warpline.Models;

/// <summary>What a topology's attributes are called, and their units. The defaults know the usual names.</summary>
internal sealed record TopologyAttributes
{
    public Quantity Latitude { get; init; } = Quantity.Latitude;

    public Quantity Longitude { get; init; } = Quantity.Longitude;

    public Quantity Delay { get; init; } = Quantity.Delay;

    public Quantity Length { get; init; } = Quantity.Length;

    public Quantity Speed { get; init; } = Quantity.Speed;

    public bool MayUse(string attribute) =>
        new[] { Latitude, Longitude, Delay, Length, Speed }.Any(quantity => quantity.MayBeIn(attribute));
}
