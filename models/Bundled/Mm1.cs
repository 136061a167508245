using Warpline.Library;

namespace Warpline.Models;

/// <summary>The M/M/1 queue: Poisson arrivals at one server with exponential service times.</summary>
[Model("mm1", "Poisson arrivals at one exponential server")]
public sealed partial class Mm1 : Model
{
    /// <summary>The mean time between arrivals.</summary>
    [Parameter("mean time between arrivals", Positive = true)]
    public double ArrivalMean { get; init; } = 1;

    /// <summary>The mean service time.</summary>
    [Parameter("mean service time", Positive = true)]
    public double ServiceMean { get; init; } = 0.5;

    /// <inheritdoc/>
    public override void Build(ModelBuilder model)
    {
        var source = model.Add("source", () => new Source(Distribution.Exponential(ArrivalMean)));
        var server = model.Add("server", () => new Server(Distribution.Exponential(ServiceMean)));
        var sink = model.Add("sink", () => new Sink());
        model.Connect(source.Out, server.Arrive);
        model.Connect(server.Done, sink.In);
        model.Until = 1000;
    }

    internal sealed partial class Server(Distribution service) : Component
    {
        private readonly Fifo<Job> line = new();

        [Outport]
        private partial Outport<Job> Done { get; }

        [Statistic]
        private partial Level Population { get; }

        [Inport]
        private void Arrive(Job job)
        {
            line.Add(job);
            Population.Set(line.Count);
            if (line.Count == 1)
            {
                FinishTimer.Set(service.Sample(ref Random));
            }
        }

        [Timer]
        private void Finish()
        {
            Done.Send(line.Take());
            Population.Set(line.Count);
            if (line.Count > 0)
            {
                FinishTimer.Set(service.Sample(ref Random));
            }
        }
    }
}
