using Microsoft.Extensions.Logging;
using Warpline.Testing;

namespace Warpline.Tests.Debugging;

public class InspectionTests
{
    private static readonly ExecutionOptions Sequential = new() { Protocol = Protocol.Sequential };

    [Fact]
    public void A_stepper_runs_to_a_time_an_event_or_a_condition()
    {
        var stepper = new Stepper(new Relay());
        stepper.RunUntil(5);
        Assert.Equal((4, 16), (stepper["runner[1]"].Field<int>("seen"), stepper.Events));
        EventView pending = Assert.Single(stepper.Pending("runner[1]"));
        Assert.Equal((5, "runner[0]", 0), (pending.Time, pending.Sender, pending.Payload));

        Assert.Equal(7, stepper.RunTo(e => e is { Component: "runner[3]", Payload: 0 })!.Time);
        Assert.True(stepper.RunUntil(() => stepper["runner[2]"].Field<int>("seen") == 20));
        Assert.Equal(20, stepper.Now);
        Assert.False(stepper.RunUntil(() => false));
        Assert.Equal(Runs.Sequential(new Relay()).Events, stepper.Events);
    }

    [Fact]
    public void A_harness_shows_what_a_component_sent_recorded_and_stopped()
    {
        var runner = new ComponentHarness(new Relay.Runner(stopAt: 2, failAt: 9));
        runner.Send("In", 7, delay: 2);
        runner.Send("In", 8, delay: 3);
        runner.Advance(10);
        Assert.Equal([(0, 1), (7, 3), (8, 4)], runner.Sent<int>("Out").Select(sent => (sent.Payload, sent.ArrivesAt)));
        Assert.Equal((2, "enough"), (runner.Statistic("passed").Count, runner.StopReason));
        Assert.Contains(
            "Did you mean",
            Assert.ThrowsAny<Exception>(() => runner.Sent<int>("Oot")).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_handler_outside_a_run_says_what_to_use()
    {
        var handler = typeof(Relay.Runner).GetMethod(
            "In",
            System.Reflection.BindingFlags.NonPublic | System.Reflection.BindingFlags.Instance
        )!;
        Exception error = Assert.ThrowsAny<Exception>(() =>
            handler.CreateDelegate<Action<int>>(new Relay.Runner(5, 5))(1)
        );
        Assert.Contains("ComponentHarness", error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_program_gets_the_log_in_order_and_the_final_state(int lps)
    {
        var logger = new Lines();
        var options = new RunOptions
        {
            Until = 3,
            Log = SimLogLevel.Debug,
            LogOnly = "runner[1]",
            KeepFinalState = true,
        };
        RunResult result = Simulation.Run(new Relay(), options, new ExecutionOptions { Lps = lps, Logger = logger });
        Assert.Equal(
            [LogLevel.Information, LogLevel.Debug, LogLevel.Information, LogLevel.Debug],
            logger.Kept.Select(line => line.Level)
        );
        Assert.Contains("has baton 3", logger.Kept[2].Text, StringComparison.Ordinal);
        Assert.Equal(2, result.FinalState("runner[3]").Field<int>("seen"));
    }

    [Fact]
    public void A_failure_shows_the_fields_and_the_last_events()
    {
        foreach (
            ExecutionOptions execution in (ExecutionOptions[])
                [Sequential, new() { Protocol = Protocol.TimeWarp, Lps = 2 }]
        )
        {
            var error = Assert.Throws<SimulationException>(() =>
                Simulation.Run(new Relay { FailAt = 9 }, new RunOptions { Log = SimLogLevel.Info }, execution)
            );
            Assert.Contains("seen = 9", error.Failure.Fields, StringComparison.Ordinal);
            Assert.Contains("runner[1]", error.Failure.RecentEvents, StringComparison.Ordinal);
            Assert.InRange(error.Statistics["runner.passed"].Count, 32, 36);
            Assert.InRange(error.Outputs["log.txt"].Count(c => c == '\n'), 32, 36);
        }
    }

    private sealed class Lines : ILogger
    {
        public List<(LogLevel Level, string Text)> Kept { get; } = [];

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        ) => Kept.Add((logLevel, formatter(state, exception)));
    }
}
