namespace Warpline;

/// <summary>How LPs keep in step. Every model runs under every protocol, with the same result.</summary>
public enum Protocol
{
    /// <summary>One LP runs every event in order.</summary>
    Sequential,

    /// <summary>LPs run ahead and roll back.</summary>
    TimeWarp,

    /// <summary>Time Warp in supersteps, whose length sets itself.</summary>
    Bsp,

    /// <summary>
    /// LPs run ahead and repair the effects of stragglers locally. A message leaves once GVT has passed its impact
    /// time.
    /// </summary>
    LbGvt,

    /// <summary>As <see cref="LbGvt"/>, with each LP's earliest input time in place of GVT.</summary>
    LbEit,

    /// <summary>As <see cref="LbGvt"/>, but only components that other LPs send to save their state.</summary>
    Hybrid,

    /// <summary>All LPs run one lookahead's worth of events, and then meet. Nothing is rolled back.</summary>
    Window,

    /// <summary>An LP runs as far as its neighbours' null messages allow. Nothing is rolled back.</summary>
    NullMessage,

    /// <summary>Time Warp, in which chosen groups are conservative.</summary>
    Mixed,

    /// <summary>
    /// The engine chooses among the others, and the number of LPs, from what it measures as the run goes.
    /// </summary>
    Auto,
}
