using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>The kinds of member that the kernel knows by number. Each kind is numbered on its own.</summary>
/// <remarks>The names are those of the generated constants, such as <c>__Handlers</c>.</remarks>
internal enum MemberKind
{
    Handlers,
    Outports,
    Statistics,
    Outputs,
}

/// <summary>What one class in a component's hierarchy declares.</summary>
internal sealed class ComponentClass(INamedTypeSymbol type)
{
    public INamedTypeSymbol Type => type;

    /// <summary>The nearest base class that has generated members. This class's are numbered after them.</summary>
    public INamedTypeSymbol? Parent { get; set; }

    public List<Handler> Handlers { get; } = [];

    /// <summary>The class's own [Settle] method.</summary>
    public IMethodSymbol? Settle { get; set; }

    /// <summary>Whether a base class has a [Settle] method, which this class's inports must also schedule.</summary>
    public bool InheritsSettle { get; set; }

    public List<IMethodSymbol> EndHooks { get; } = [];

    /// <summary>Whether this class or a base class has processes.</summary>
    public bool UsesProcesses { get; set; }

    /// <summary>Whether it is the first of its hierarchy that has, and so gets the scheduler and its handler.</summary>
    public bool OwnsScheduler { get; set; }

    /// <summary>The resources, containers and stores that record statistics.</summary>
    public List<ISymbol> Facilities { get; } = [];

    public List<Property> Outports { get; } = [];

    public List<Property> Statistics { get; } = [];

    public List<Property> Outputs { get; } = [];

    /// <summary>Constructor parameters that are never assigned.</summary>
    public List<string> FixedParameters { get; } = [];

    public IEnumerable<Handler> Inports => Handlers.Where(handler => !handler.IsTimer);

    /// <summary>The methods of the inports, and then the properties of the outports.</summary>
    public IEnumerable<ISymbol> Ports =>
        Inports.Select(ISymbol (inport) => inport.Member).Concat(Outports.Select(outport => outport.Symbol));

    /// <summary>
    /// Whether the class has a hidden handler that runs at the end of each instant. That handler delivers the sets and
    /// calls the [Settle] method.
    /// </summary>
    public bool Settles => Settle is not null || Handlers.Any(handler => handler.IsSet);

    /// <summary>The number of that hidden handler, which follows the declared ones.</summary>
    public string SettleNumber => HandlerNumber(Handlers.Count);

    /// <summary>The number of the hidden handler that resumes processes, which is the last.</summary>
    public string ProcessNumber => HandlerNumber(Handlers.Count + (Settles ? 1 : 0));

    /// <summary>A constant expression for a member's number in the hierarchy, from its index in this class.</summary>
    public string Number(MemberKind kind, int index) =>
        Parent is null ? $"{index}" : $"{Parent.Code()}.__{kind} + {index}";

    public string HandlerNumber(int index) => Number(MemberKind.Handlers, index);
}

/// <summary>An inport or a timer.</summary>
/// <param name="member">Its method, or the field or property of the store that takes its messages.</param>
internal sealed class Handler(ISymbol member)
{
    public ISymbol Member => member;

    /// <summary>Null for a store.</summary>
    public IMethodSymbol? Method => member as IMethodSymbol;

    /// <summary>Whether its method is a process, which is spawned for each event.</summary>
    public bool IsProcess => Method?.ReturnType.IsProcess() == true;

    public bool IsTimer { get; set; }

    /// <summary>Whether it is an array of inports or an indexed timer.</summary>
    public bool IsIndexed { get; set; }

    /// <summary>Whether it is an inport that takes all the messages of an instant together, as a set.</summary>
    public bool IsSet { get; set; }

    /// <summary>Null if the method takes none.</summary>
    public ITypeSymbol? Payload { get; set; }

    public int Priority { get; set; }

    public IMethodSymbol? Lookback { get; set; }

    public bool TakesTies { get; set; }

    /// <summary>The property or method that gives the virtual lookback time which it leaves.</summary>
    public ISymbol? LookbackTimeAfter { get; set; }

    public IMethodSymbol? Reverse { get; set; }

    /// <summary>What a link to it carries: the payload, and also the result if it returns one.</summary>
    public ITypeSymbol?[] LinkTypes =>
        Method is { ReturnsVoid: false } && !IsProcess ? [Payload, Method.ReturnType] : [Payload];
}

/// <summary>An outport, a statistic or an output.</summary>
internal sealed class Property(IPropertySymbol symbol, AttributeData attribute)
{
    public IPropertySymbol Symbol => symbol;

    public AttributeData Attribute => attribute;

    public INamedTypeSymbol Type => (INamedTypeSymbol)symbol.Type;

    /// <summary>Whether it is an outport that makes synchronous calls.</summary>
    public bool IsCaller => Type.Name == "Caller";
}
