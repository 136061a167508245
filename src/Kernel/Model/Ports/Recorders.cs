namespace Warpline;

/// <summary>
/// Counts things that happen. Like every statistic, it takes effect at commit, so a handler cannot read it.
/// </summary>
public readonly ref struct Counter
{
    private readonly Component owner;
    private readonly int statistic;

    internal Counter(Component owner, int statistic)
    {
        this.owner = owner;
        this.statistic = statistic;
    }

    /// <inheritdoc cref="Tally.For"/>
    public Counter For(int category) => new(owner, owner.Group.StatisticFor(statistic, category));

    /// <summary>Adds to the count.</summary>
    public void Add(int count = 1) => owner.Context.Record(owner, statistic, count);
}

/// <summary>Collects observations, such as waiting times, into a mean, a deviation and quantiles.</summary>
public readonly ref struct Tally
{
    private readonly Component owner;
    private readonly int statistic;

    internal Tally(Component owner, int statistic)
    {
        this.owner = owner;
        this.statistic = statistic;
    }

    /// <summary>
    /// The statistic's copy for one of the categories that the model has given the group, numbered from 0. What is
    /// recorded there is not also recorded here.
    /// </summary>
    public Tally For(int category) => new(owner, owner.Group.StatisticFor(statistic, category));

    /// <summary>Adds one observation, between -1e100 and 1e100.</summary>
    public void Record(double value) => owner.Context.Record(owner, statistic, value);
}

/// <summary>
/// Follows a quantity, such as a queue's length, and weights each value by how long it held. It starts at 0.
/// </summary>
public readonly ref struct Level
{
    private readonly Component owner;
    private readonly int statistic;

    internal Level(Component owner, int statistic)
    {
        this.owner = owner;
        this.statistic = statistic;
    }

    /// <inheritdoc cref="Tally.For"/>
    public Level For(int category) => new(owner, owner.Group.StatisticFor(statistic, category));

    /// <summary>Gives the value from now on, between -1e100 and 1e100.</summary>
    public void Set(double value) => owner.Context.Record(owner, statistic, value);
}

/// <summary>Writes rows to a CSV file, in event order, once their events commit.</summary>
/// <typeparam name="TRow">A record whose public properties are the columns.</typeparam>
public readonly ref struct Output<TRow>
    where TRow : notnull
{
    private readonly Component owner;
    private readonly int output;

    internal Output(Component owner, int output)
    {
        this.owner = owner;
        this.output = output;
    }

    /// <summary>Adds a row.</summary>
    public void Write(TRow row) => owner.Context.WriteRow(owner.Group.Outputs[output], ref row);
}
