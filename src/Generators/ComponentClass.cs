using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>What one class in a component's hierarchy declares.</summary>
internal sealed class ComponentClass(INamedTypeSymbol type)
{
    public INamedTypeSymbol Type => type;

    /// <summary>The nearest base class that has generated members, after whose numbers this class's follow.</summary>
    public INamedTypeSymbol? Parent { get; set; }

    public List<Handler> Handlers { get; } = [];

    public IMethodSymbol? Settle { get; set; }

    /// <summary>Whether a base class has a [Settle] method, which this class's inports must also cause.</summary>
    public bool InheritsSettle { get; set; }

    public List<Property> Outports { get; } = [];

    public List<Property> Statistics { get; } = [];

    public List<Property> Outputs { get; } = [];

    /// <summary>Constructor parameters that are never assigned.</summary>
    public List<string> FixedParameters { get; } = [];

    /// <summary>Whether a hidden handler runs at the end of each instant.</summary>
    public bool Settles => Settle is not null || Handlers.Any(handler => handler.IsSet);
}

/// <summary>An inport or a timer.</summary>
internal sealed class Handler(IMethodSymbol method)
{
    public IMethodSymbol Method => method;

    public bool IsTimer { get; set; }

    /// <summary>An inport array or an indexed timer.</summary>
    public bool IsIndexed { get; set; }

    /// <summary>An inport that takes an instant's messages together.</summary>
    public bool IsSet { get; set; }

    /// <summary>Null if the method takes none.</summary>
    public ITypeSymbol? Payload { get; set; }

    public int Priority { get; set; }

    public IMethodSymbol? Lookback { get; set; }

    public IMethodSymbol? Reverse { get; set; }

    /// <summary>What a link to it carries, if it returns a value: the argument and the result.</summary>
    public ITypeSymbol?[] Carried => method.ReturnsVoid ? [Payload] : [Payload, method.ReturnType];
}

/// <summary>An outport, a statistic or an output.</summary>
internal sealed class Property(IPropertySymbol symbol, AttributeData attribute)
{
    public IPropertySymbol Symbol => symbol;

    public AttributeData Attribute => attribute;

    public INamedTypeSymbol Type => (INamedTypeSymbol)symbol.Type;
}
