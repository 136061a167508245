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

    public static LookbackUse Of(LookbackSupport support, Tuning tuning)
    {
        if (support == LookbackSupport.None)
        {
            return default;
        }

        bool mayUseHints = support == LookbackSupport.AllOnRequest;
        bool byDefault = tuning.Lookback ?? (support == LookbackSupport.PromisesByDefault);
        Direct direct = tuning.Direct ?? (byDefault ? Direct.On : Direct.Off);
        bool dynamic = mayUseHints && (tuning.Dynamic ?? byDefault);
        bool strength = mayUseHints && (tuning.Strength ?? byDefault);

        // A hint is passed on to later messages through absolute impact times, so it turns those on too.
        bool absolute = tuning.Absolute ?? (byDefault || dynamic || strength);
        return new LookbackUse(direct != Direct.Off, direct == Direct.On, absolute, dynamic, strength);
    }
}
