using Warpline.CompilerServices;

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

    /// <summary>Whether the classes that can keep the lookback constraint run with no saved state.</summary>
    public bool Unsaved { get; private init; }

    /// <summary>Whether some lookback procedure of a class is in use.</summary>
    public bool AbsorbsFor(Declarations declared) =>
        Strong && (Weak ? declared.Lookbacks.Count > 0 : declared.HasStrongLookback);

    public static LookbackUse Of(LookbackSupport support, Tuning tuning)
    {
        if (support == LookbackSupport.None)
        {
            return default;
        }

        bool mayUseHints = support == LookbackSupport.AllOnRequest;

        // A wrong promise fails a run, so auto relies on no more of them than it has come for.
        bool isChosen = tuning is { IsAutomatic: true, SwitchSeed: null };
        bool byDefault = tuning.Lookback ?? (!mayUseHints && !isChosen);
        Direct direct = tuning.Direct ?? (byDefault ? Direct.On : Direct.Off);
        bool dynamic = mayUseHints && (tuning.Dynamic ?? byDefault);
        bool strength = mayUseHints && (tuning.Strength ?? byDefault);

        // A hint is passed on to later messages through absolute impact times, so it turns those on too.
        bool absolute = tuning.Absolute ?? (byDefault || dynamic || strength);
        return new LookbackUse(direct != Direct.Off, direct == Direct.On, absolute, dynamic, strength)
        {
            Unsaved = !mayUseHints && (tuning.Direct is { } given ? given != Direct.Off : tuning.Lookback ?? true),
        };
    }
}
