namespace Warpline.Shapes;

/// <summary>A production line with no lookahead, in which jobs are objects and flow one way.</summary>
[Model("line", "A long line of machines that pass jobs on with no delay")]
internal sealed partial class Line : Model
{
    private const int Machines = 2000;

    public override void Build(ModelBuilder model)
    {
        var machines = model.AddGroup("machine", Machines, _ => new Machine());
        model.Connect(machines.Done, i => i + 1 < Machines ? [machines[i + 1].Arrive] : Array.Empty<InportRef<Job>>());
        model.Until = 10_000;
    }

    internal sealed record Job(double Released);

    internal sealed partial class Machine : Component
    {
        private readonly Queue<Job> waiting = new();

        [Outport(Optional = true)]
        private partial Outport<Job> Done { get; }

        protected override void Start()
        {
            Arrive(new Job(0));
            if (Index == 0)
            {
                Release();
            }
        }

        [Timer]
        private void Release()
        {
            Arrive(new Job(Now));
            ReleaseTimer.Set(Random.Exponential(1));
        }

        [Inport]
        private void Arrive(Job job)
        {
            waiting.Enqueue(job);
            if (waiting.Count == 1)
            {
                FinishTimer.Set(Random.Exponential(0.5));
            }
        }

        [Timer]
        private void Finish()
        {
            Done.Send(waiting.Dequeue());
            if (waiting.Count > 0)
            {
                FinishTimer.Set(Random.Exponential(0.5));
            }
        }
    }
}
