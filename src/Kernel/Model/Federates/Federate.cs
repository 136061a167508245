using System.ComponentModel;
using System.Text.Json;
using System.Text.Json.Serialization;
using Warpline.CompilerServices;
using Warpline.Events;

namespace Warpline;

/// <summary>Stands in a model for an outside program. See <see cref="Federate{TSends, TReceives}"/>.</summary>
public abstract class Federate : Component
{
    /// <summary>The handler of what the program sends.</summary>
    internal const int Emit = 1;

    private protected Federate() { }

    /// <summary>How payloads are spelt as JSON.</summary>
    internal static JsonSerializerOptions PayloadJson { get; } =
        new(JsonSerializerDefaults.Web)
        {
            IncludeFields = true,
            NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
            UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
            RespectRequiredConstructorParameters = true,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower, allowIntegerValues: false) },
        };

    /// <summary>Reads a payload that the program sent.</summary>
    /// <exception cref="JsonException">It is not of the outport's type.</exception>
    internal abstract object Parse(string json);

    /// <summary>Packs what <see cref="Parse"/> gave.</summary>
    internal abstract Payload Pack(object value, out object? box);
}

/// <summary>
/// Stands in a model for an outside program, which joins the run under this component's name. What the program sends
/// leaves by the outport array <c>Out</c>, and what reaches the inport <c>In</c> is delivered to it. Either may be left
/// unconnected. The run does not begin until the program has joined.
/// </summary>
/// <typeparam name="TSends">What the program sends, as JSON.</typeparam>
/// <typeparam name="TReceives">What it gets.</typeparam>
public sealed class Federate<TSends, TReceives> : Federate
{
    internal override object Parse(string json) =>
        JsonSerializer.Deserialize<TSends>(json, PayloadJson) ?? throw new JsonException("A payload cannot be null.");

    internal override Payload Pack(object value, out object? box) => Context.PackMessage((TSends)value, out box);

    /// <inheritdoc/>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected override void Dispatch(Delivery delivery)
    {
        if (delivery.Handler == Emit)
        {
            Glue.Counter(this, 0).Add();
            Glue.OutportArray<TSends>(this, 0)[delivery.Index].Send(delivery.Read<TSends>());
        }
        else
        {
            Glue.Counter(this, 1).Add();
            string json = JsonSerializer.Serialize(delivery.Read<TReceives>(), PayloadJson);
            Context.AddNote(new Note(Context.Current, NoteKind.Export, json));
        }
    }

    // The kernel is built without the source generator, so this is what it would write.
#pragma warning disable IDE0051
    private static void __Declare(Declarations declare)
#pragma warning restore IDE0051
    {
        declare.Inport("In", typeof(TReceives), array: false);
        declare.Timer("Send", typeof(TSends), indexed: true);
        declare.Outport("Out", typeof(TSends), array: true, optional: true);
        declare.Statistic("Sent", null, nameof(Counter));
        declare.Statistic("Received", null, nameof(Counter));
    }
}

/// <summary>The ports of a federate, for wiring.</summary>
public static class FederatePorts
{
    extension<TSends, TReceives>(IComponentRef<Federate<TSends, TReceives>> federate)
    {
        /// <summary>Takes messages to the program.</summary>
        public InportRef<TReceives> In => federate.Inport<TReceives>("In");

        /// <summary>An array that brings the program's messages.</summary>
        public OutportRef<TSends> Out => federate.Outport<TSends>("Out");
    }
}
