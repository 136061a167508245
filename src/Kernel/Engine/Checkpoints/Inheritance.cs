using System.Reflection;
using Warpline.CompilerServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Processes;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Checkpoints;

/// <summary>What a fork changes in the components that it takes from its parent's checkpoint.</summary>
/// <param name="Time">The checkpoint's time.</param>
/// <param name="Reseeds">Whether the fork has another seed, so that streams in the state must give other draws.</param>
/// <param name="ForgetsStatistics">Whether the fork's warm-up ends at that time or later.</param>
internal sealed record Inheritance(double Time, bool Reseeds, bool ForgetsStatistics)
{
    /// <summary>The resources in a component's fields, and in the arrays and lists there.</summary>
    public static Resource[] ResourcesOf(Component component) =>
        component.Group.Declared.SchedulerField is null
            ? []
            :
            [
                .. Shape
                    .FieldsOf(component.GetType())
                    .Where(field => !field.FieldType.IsValueType)
                    .Select(field => field.GetValue(component))
                    .SelectMany(value => value is Resource one ? [one] : (value as IReadOnlyList<Resource> ?? []))
                    .OfType<Resource>(),
            ];

    /// <summary>Changes a component that has just been restored.</summary>
    /// <param name="engine">Its LP.</param>
    /// <param name="component">The component.</param>
    /// <param name="constructed">The resources that its constructor had made.</param>
    public void ApplyTo(LpEngine engine, Component component, Resource[] constructed)
    {
        if (ForgetsStatistics)
        {
            engine.Statistics.Forget(component.FirstCell, component.Group.Statistics);
        }

        if (Reseeds)
        {
            Reseed(component, (ulong)engine.Plan.Seed);
        }

        foreach ((Resource restored, Resource fresh) in ResourcesOf(component).Zip(constructed))
        {
            if (!restored.HasDesignOf(fresh))
            {
                double time = engine.Plan.Grid?.Round(Time) is { } rounded && rounded >= Time ? rounded : Time;
                engine.Context.Current = new Event
                {
                    Time = time,
                    Sender = component.Id,
                    Target = component.Id,
                };
                using ProcessScheduler.Scope scope = ProcessScheduler.Enter(component);
                restored.Redesign(ProcessScheduler.Current, fresh);
            }
        }
    }

    private static void Reseed(Component component, ulong seed)
    {
        foreach (FieldInfo field in Shape.FieldsOf(component.GetType()).Where(field => !StateLayout.IsConstant(field)))
        {
            if (field.FieldType == typeof(RandomStream))
            {
                field.SetValue(component, Mixed((RandomStream)field.GetValue(component)!));
            }
            else if (field.FieldType == typeof(RandomStream[]) && field.GetValue(component) is RandomStream[] streams)
            {
                Array.ConvertAll(streams, Mixed).CopyTo(streams, 0);
            }
        }

        RandomStream Mixed(RandomStream stream) => new(stream.NextBits() ^ new RandomStream(seed).NextBits());
    }
}
