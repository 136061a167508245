namespace Warpline.Rollback;

// Direct lookback (Chen 2003, 5.7). An absorbed straggler's record is linked into its component's chain in key order,
// so afterwards the history reads as if it had come on time.
internal sealed partial class History
{
    private readonly Stack<long> overdue = new();
    private Absorption? absorption;
    private bool hasAbsorbed;

    private Absorption Absorption => absorption ??= new Absorption(host);

    /// <summary>Gives the current event, a straggler, to its lookback procedure. Returns false if it ties with a neighbour and has not run.</summary>
    public bool Absorb(Component component)
    {
        long successor = component.LastRecord;
        while (
            records[successor].Previous >= Tail && records[records[successor].Previous].Event.Time > host.Current.Time
        )
        {
            successor = records[successor].Previous;
        }

        // Messages sent at one time are numbered in order, which a tie would upset.
        if (!(records[successor].LastTime < host.Current.Time && host.Current.Time < records[successor].Event.Time))
        {
            return false;
        }

        long latest = component.LastRecord;
        uint ordinal = component.Ordinal;
        Begin(component, host.Current, RecordFlags.None);
        long position = Latest;
        hasAbsorbed = true;
        ref Record inserted = ref records[position];
        ref Record next = ref records[successor];
        inserted.Previous = next.Previous;
        inserted.LastTime = next.LastTime;
        inserted.Ordinal = next.Ordinal;
        CoastLog log = Coasting[component.Id]!;
        log.Insert(host.Current, position, successor);

        component.LastRecord = latest;
        component.Ordinal = 0;
        bool absorbed = host.LookBack(component);
        next.Previous = position;
        next.LastTime = host.Current.Time;
        next.Ordinal = component.Ordinal;
        component.Ordinal = ordinal;
        if (!absorbed)
        {
            RollBack(component, host.Current);
            return true;
        }

        host.Counters.Absorbed++;
        if (Absorption.IsAuditDue())
        {
            Absorption.Audit(component, log, position, EchoSince(component, position));
        }

        return true;
    }

    /// <summary>A digest of what a component's events have sent and recorded, from a record on.</summary>
    private ulong EchoSince(Component component, long first)
    {
        ulong echo = 0;
        for (long position = component.LastRecord; ; position = records[position].Previous)
        {
            for (uint at = records[position].Sent, end = SentEnd(position); at != end; at++)
            {
                echo += Absorption.DigestOf(sent[at]);
            }

            for (uint at = records[position].Effects, end = EffectsEnd(position); at != end; at++)
            {
                echo += Absorption.DigestOf(effects[at]);
            }

            if (position == first)
            {
                return echo;
            }
        }
    }

    /// <summary>Applies the statistics of stragglers that precede a record but lie after it in the ring.</summary>
    private void CommitAbsorbedBefore(long position)
    {
        for (
            long earlier = records[position].Previous;
            earlier > position && !records[earlier].IsApplied;
            earlier = records[earlier].Previous
        )
        {
            overdue.Push(earlier);
        }

        while (overdue.TryPop(out long earlier))
        {
            Apply(earlier);
        }
    }
}
