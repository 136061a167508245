using Microsoft.CodeAnalysis;
using static Warpline.Generators.Snippets;

namespace Warpline.Generators;

/// <summary>
/// Writes the overrides that take an event to its handler, lookback procedure or reverse handler, and the one that
/// lists the timers. Each serves the handlers of its own class, and leaves the rest to the base class.
/// </summary>
internal sealed class DispatchWriter(ComponentClass component, CodeWriter code)
{
    private const string EventParameter = $"{Services}.Delivery __event";

    public void Write()
    {
        WriteDispatch();
        WriteOverride(
            $"bool DispatchLookback({EventParameter})",
            LookbackStatement,
            "return base.DispatchLookback(__event);"
        );
        WriteOverride(
            $"double DispatchLookbackTime({EventParameter})",
            LookbackTimeStatement,
            "return base.DispatchLookbackTime(__event);"
        );
        WriteOverride($"void DispatchReverse({EventParameter})", ReverseStatement, "base.DispatchReverse(__event);");
        WriteOverride("void ListTimers()", ListTimerStatement, "base.ListTimers();");
    }

    private static string ReadPayload(Handler handler) => $"__event.Read<{PayloadOf(handler)}>()";

    private static string Call(IMethodSymbol method, Handler handler) =>
        Invoke(method, handler, "__event.Index", ReadPayload(handler));

    /// <summary>The statement that marks a timer as no longer set, so that its handler can set it again.</summary>
    private static string ClearTimer(Handler timer) =>
        timer.IsIndexed ? $"{FieldOf(timer)}.Remove(__event.Index);" : $"{FieldOf(timer)} = default;";

    private static string? LookbackStatement(Handler handler, string number)
    {
        if (handler.Lookback is not { } procedure)
        {
            return null;
        }

        string clear = handler.IsTimer ? ClearTimer(handler) : "";
        string call = Call(procedure, handler);

        // A procedure that returns nothing always absorbs its straggler.
        string absorb = procedure.ReturnsVoid ? $"{call}; return true;" : $"return {call};";
        return $"if (__event.Handler == {number}) {{ {clear} {absorb} }}";
    }

    private static string? LookbackTimeStatement(Handler handler, string number)
    {
        string? time = handler.LookbackTimeAfter switch
        {
            IMethodSymbol { Parameters.IsEmpty: true } method => $"this.@{method.Name}()",
            IMethodSymbol method => Call(method, handler),
            { } property => $"this.@{property.Name}",
            null => null,
        };
        return time is null ? null : $"if (__event.Handler == {number}) return {time};";
    }

    private static string? ReverseStatement(Handler handler, string number) =>
        handler.Reverse is { } reverse
            ? $"if (__event.Handler == {number}) {{ {Call(reverse, handler)}; return; }}"
            : null;

    private static string? ListTimerStatement(Handler handler, string number) =>
        handler.IsTimer ? $"{Services}.Glue.List(this, {FieldOf(handler)}, {number});" : null;

    private void WriteDispatch()
    {
        // AutonomousComponent has its own Dispatch, which advances its clock to the event and then calls DispatchInput.
        string method = component.Type.DerivesFrom("AutonomousComponent") ? "DispatchInput" : "Dispatch";
        code.Open($"{Hidden} protected override void {method}({EventParameter})");
        if (component.UsesProcesses)
        {
            code.Line($"using var __scope = {Services}.ProcessScheduler.Enter(this);");
            code.Line("__Handle(__event);");
            code.Line("__scope.RunProcesses();");
            code.Close();
            code.Line("[global::System.Diagnostics.StackTraceHidden]");
            code.Open($"{Hidden} private void __Handle({EventParameter})");
        }

        code.Open("switch (__event.Handler)");
        for (int i = 0; i < component.Handlers.Count; i++)
        {
            WriteHandlerCase(component.Handlers[i], i);
        }

        if (component.Settles)
        {
            WriteSettleCase();
        }

        if (component.OwnsScheduler)
        {
            code.Line($"case {component.ProcessNumber}:");
            code.IndentedLine($"{Services}.ProcessScheduler.Ring(__event);");
            code.IndentedLine("return;");
        }

        code.Line("default:");

        // A message for an inherited inport schedules this class's [Settle] method too.
        if (component.Settle is not null && component.Parent is not null)
        {
            code.IndentedLine($"if (!__event.IsTimer) {ScheduleSettle(component)}");
        }

        code.IndentedLine($"base.{method}(__event);");
        code.IndentedLine("return;");
        code.Close();
        code.Close();
    }

    private void WriteHandlerCase(Handler handler, int index)
    {
        code.Line($"case {component.HandlerNumber(index)}:");
        if (handler.IsTimer)
        {
            code.IndentedLine(ClearTimer(handler));
        }
        else
        {
            if (component.Settle is not null || handler.IsSet)
            {
                code.IndentedLine(ScheduleSettle(component));
            }

            if (component.InheritsSettle)
            {
                code.IndentedLine("base.__Unsettle();");
            }
        }

        if (handler.IsSet)
        {
            code.IndentedLine($"{FieldOf(handler)}.Add({ReadPayload(handler)});");
        }
        else if (handler.Method is null)
        {
            code.IndentedLine(
                $"{Services}.ProcessScheduler.Deliver(this.@{handler.Member.Name}, {ReadPayload(handler)});"
            );
        }
        else if (handler.IsProcess)
        {
            int line = handler.Method.Locations[0].GetLineSpan().StartLinePosition.Line + 1;
            code.IndentedLine($"global::Warpline.Processes.Process.Spawn({Call(handler.Method, handler)}, {line});");
        }
        else
        {
            code.IndentedLine($"{Call(handler.Method, handler)};");
        }

        code.IndentedLine("return;");
    }

    /// <summary>Writes the hidden handler that ends an instant.</summary>
    private void WriteSettleCase()
    {
        code.Line($"case {component.SettleNumber}:");
        code.IndentedLine("__settling = false;");
        foreach (Handler set in component.Handlers.Where(handler => handler.IsSet))
        {
            string field = FieldOf(set);
            code.IndentedLine($"if ({field}.Count > 0) this.@{set.Member.Name}({Services}.Glue.Drain({field}));");
        }

        if (component.Settle is not null)
        {
            code.IndentedLine($"this.@{component.Settle.Name}();");
        }

        code.IndentedLine("return;");
    }

    /// <summary>Writes an override with a statement for each handler that needs one, or nothing if none does.</summary>
    private void WriteOverride(string signature, Func<Handler, string, string?> statementFor, string callBase)
    {
        var statements = component
            .Handlers.Select((handler, i) => statementFor(handler, component.HandlerNumber(i)))
            .OfType<string>()
            .ToList();
        if (statements.Count == 0)
        {
            return;
        }

        code.Open($"{Hidden} protected override {signature}");
        foreach (string statement in statements)
        {
            code.Line(statement);
        }

        code.Line(callBase);
        code.Close();
    }
}
