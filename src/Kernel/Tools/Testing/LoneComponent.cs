using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Statistics;

namespace Warpline.Testing;

/// <summary>
/// One component alone on a real LP, whose input the caller supplies. What it sends to the rest of the model is
/// collected.
/// </summary>
internal sealed class LoneComponent : ITransport
{
    private const int EventsPerTurn = 1024;

    private readonly LogicalProcess process;
    private long round;

    public LoneComponent(ModelPlan plan, int id, Protocol protocol, Tuning tuning)
    {
        // The rest of the model is on LP 1, which is never made.
        ushort[] owners = new ushort[plan.Components];
        Array.Fill(owners, (ushort)1);
        owners[id] = 0;
        var terms = new EpochTerms(1, plan, protocol, Partition.FromOwners(2, owners), tuning);
        process = new LpFactory(terms).Create(0, this);
        Component = Engine.Components.ReceiverAt(id);
        Engine.Start();
    }

    public LpEngine Engine => process.Engine;

    public Component Component { get; }

    public List<Event> Sent { get; } = [];

    /// <summary>The faults that have committed.</summary>
    public List<Note> Notes { get; } = [];

    /// <summary>The rows that have committed.</summary>
    public List<RowBlock> Rows { get; } = [];

    /// <summary>
    /// Promises that nothing more will come before a stamp, and lets the LP do all that it may before a time.
    /// </summary>
    public void Advance(Stamp safe, double until)
    {
        Stamp gvt;
        do
        {
            gvt = Stamp.Min(safe, Engine.First);
            round++;
            process.Receive(
                new Poll(
                    Epoch: 1,
                    round,
                    gvt,
                    Limit: Engine.Plan.Until,
                    UnderMemoryPressure: false,
                    Lbts: safe,
                    Barrier: until
                )
            );
            while (process.Turn(EventsPerTurn, sync: true))
            {
                continue;
            }

            Notes.AddRange(Engine.Notes.Take(gvt));
            Rows.AddRange(Engine.Rows.Take(gvt));
        } while (Stamp.Min(safe, Engine.First) > gvt);
    }

    void ITransport.Send(int lp, Batch batch) => Sent.AddRange(batch.Events.AsSpan(0, batch.Count));

    void ITransport.Send(Report report)
    {
        Notes.AddRange(report.Notes);
        Rows.AddRange(report.Rows);
    }
}
