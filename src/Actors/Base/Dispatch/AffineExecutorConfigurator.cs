using Akka.Configuration;
using Akka.Dispatch;

namespace Warpline.Dispatch;

/// <summary>Lets HOCON name the executor.</summary>
internal sealed class AffineExecutorConfigurator(Config config, IDispatcherPrerequisites prerequisites)
    : ExecutorServiceConfigurator(config, prerequisites)
{
    public override ExecutorService Produce(string id)
    {
        int configured = Config.GetInt("threads");
        int threads = configured > 0 ? configured : Environment.ProcessorCount;
        return new AffineExecutor("warpline-lp", threads, Config.Duration("spin-time"));
    }
}
