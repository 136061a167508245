namespace Warpline.GeneratedState;

/// <summary>The model of one seed, and the same thing as a plain program.</summary>
internal abstract class Case : Model
{
    private const int MaxDepth = 3;

    /// <summary>One case in this many has no timer and plain messages.</summary>
    private const int PlainEvery = 4;

    public static Case Generate(int seed)
    {
        var random = new RandomStream((ulong)seed);
        bool isPlain = seed % PlainEvery == 0;
        Part number = new Part<int>(n => n, (old, n) => old ^ n, value => (ulong)value);
        Part[] parts = new Part[4];
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i] = isPlain && i >= 2 ? number : Part.Generate(ref random, 1 + random.Next(isPlain ? 2 : MaxDepth));
        }

        Type[] types = [.. parts.Select(part => part.Type)];
        object? script = Activator.CreateInstance(typeof(Script<,,,>).MakeGenericType(types), parts);
        return (Case)Activator.CreateInstance(typeof(Case<,,,>).MakeGenericType(types), script, seed, isPlain)!;
    }

    /// <summary>The rows of a run that uses nothing of the engine, each with its time.</summary>
    public abstract List<(double Time, string Row)> RunPlainly();
}

/// <inheritdoc/>
internal sealed class Case<TFixed, TFree, TTimed, TSent>(
    Script<TFixed, TFree, TTimed, TSent> script,
    int seed,
    bool isPlain
) : Case
{
    public override void Build(ModelBuilder model)
    {
        if (isPlain)
        {
            var plain = (Script<TFixed, TFree, int, int>)(object)script;
            IGroup<PlainActor<TFixed, TFree>> actors = model.AddGroup("actor", Schedule.Actors, _ => new PlainActor<
                TFixed,
                TFree
            >(plain, seed));
            model.ConnectIndexed(actors.Out, actors.In);
        }
        else
        {
            IGroup<Actor<TFixed, TFree, TTimed, TSent>> actors = model.AddGroup(
                "actor",
                Schedule.Actors,
                _ => new Actor<TFixed, TFree, TTimed, TSent>(script, seed)
            );
            model.ConnectIndexed(actors.Out, actors.In);
        }
    }

    public override List<(double Time, string Row)> RunPlainly()
    {
        List<(double, string)> rows = [];
        PriorityQueue<Action<double>, double> events = new();
        TFixed[] readOnly = ForEachActor(script.Fixed.Create);
        TFree[] free = ForEachActor(script.Free.Create);
        TSent[] kept = ForEachActor(script.Sent.Create);
        Cell<TTimed>[] held = ForEachActor(n => new Cell<TTimed>(script.Timed.Create(n)));
        for (int actor = 0; actor < Schedule.Actors; actor++)
        {
            if (!isPlain)
            {
                SetTimer(0, actor);
            }

            for (int letter = 0; letter < Schedule.LettersPerActor; letter++)
            {
                int n = Schedule.FirstNumber(seed, actor, letter);
                Send(0, new Letter<TSent>(script.Sent.Create(n), n));
            }
        }

        while (events.TryDequeue(out Action<double>? next, out double time) && time < Schedule.End)
        {
            next(time);
        }

        return rows;

        void SetTimer(double now, int actor) =>
            events.Enqueue(
                time =>
                {
                    rows.Add((time, Schedule.Row(time, actor, script.Fire(held[actor], held[actor]))));
                    SetTimer(time, actor);
                },
                now + Schedule.PeriodOf(actor)
            );

        void Send(double now, Letter<TSent> letter) =>
            events.Enqueue(
                time =>
                {
                    int actor = Schedule.TargetOf(letter.Number);
                    (ulong seen, Letter<TSent> onward) = script.Receive(
                        letter,
                        readOnly[actor],
                        ref free[actor],
                        ref kept[actor]
                    );
                    script.Touch(held[actor], letter.Number);
                    rows.Add((time, Schedule.Row(time, actor, seen)));
                    Send(time, onward);
                },
                now + Schedule.DelayOf(letter.Number)
            );
    }

    private T[] ForEachActor<T>(Func<int, T> create) =>
        [.. Enumerable.Range(0, Schedule.Actors).Select(_ => create(seed))];
}
