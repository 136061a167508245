namespace Warpline;

/// <summary>Which of a model's lookback declarations an epoch uses.</summary>
/// <param name="Strong">Direct lookback procedures that take every straggler.</param>
/// <param name="Weak">Those that may decline.</param>
/// <param name="Absolute">Absolute impact times.</param>
/// <param name="Dynamic">Dynamic impact times.</param>
/// <param name="Strength">Message strength.</param>
internal readonly record struct LookbackUse(bool Strong, bool Weak, bool Absolute, bool Dynamic, bool Strength)
{
    public bool Impacts { get; } = Absolute || Dynamic || Strength;

    public static LookbackUse Of(Protocol protocol, Tuning tuning)
    {
        bool strongOnly = protocol is Protocol.LbGvt or Protocol.LbEit or Protocol.Hybrid;
        if (!strongOnly && protocol is not (Protocol.TimeWarp or Protocol.Mixed))
        {
            return default;
        }

        // Weak impact times may be wrong, so only a protocol that has anti-messages can use them.
        bool usual = tuning.Lookback ?? strongOnly;
        Direct direct = tuning.Direct ?? (usual ? Direct.On : Direct.Off);
        bool dynamic = !strongOnly && (tuning.Dynamic ?? usual);
        bool strength = !strongOnly && (tuning.Strength ?? usual);

        // A hint reaches later messages through the absolute impact times of those between.
        return new LookbackUse(
            direct != Direct.Off,
            direct == Direct.On,
            tuning.Absolute ?? (usual || dynamic || strength),
            dynamic,
            strength
        );
    }
}
