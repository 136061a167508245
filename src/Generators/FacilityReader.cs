using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>Reads the resources that record statistics, and the stores and replies that are inports.</summary>
internal static class FacilityReader
{
    public static bool Takes(ISymbol member) =>
        member switch
        {
            IFieldSymbol => member.Has("Inport") || member.Has("Statistic"),
            IPropertySymbol property => member.Has("Inport")
                || (member.Has("Statistic") && property.Type.IsOfProcesses("Facility")),
            _ => false,
        };

    public static void Read(
        ISymbol member,
        ComponentClass component,
        Compilation compilation,
        Action<DiagnosticDescriptor, ISymbol, string> report
    )
    {
        IFieldSymbol? field =
            member as IFieldSymbol
            ?? component
                .Type.GetMembers()
                .OfType<IFieldSymbol>()
                .FirstOrDefault(one => SymbolEqualityComparer.Default.Equals(one.AssociatedSymbol, member));
        var type = (field is { IsReadOnly: true, IsStatic: false } ? field.Type : null) as INamedTypeSymbol;
        if (member.Has("Statistic") && type.IsOfProcesses("Facility"))
        {
            component.Facilities.Add(member);
        }
        else if (member.Has("Statistic"))
        {
            report(
                Rules.BadProperty,
                member,
                $"Declare '{member.Name}' as a partial property of type Counter, Tally or Level, "
                    + "or as a readonly Resource, Container or Store"
            );
        }

        if (!member.Has("Inport"))
        {
            return;
        }

        if (type.IsOfProcesses("Store"))
        {
            component.Handlers.Add(new Handler(member) { Payload = type!.TypeArguments[0] });
        }
        else if (type.IsOfProcesses("Replies"))
        {
            INamedTypeSymbol reply = compilation.GetTypeByMetadataName("Warpline.Processes.Reply`1")!;
            component.Handlers.Add(new Handler(member) { Payload = reply.Construct(type!.TypeArguments[0]) });
        }
        else
        {
            report(
                Rules.BadProperty,
                member,
                $"Declare the inport '{member.Name}' as a method, or as a readonly Store<T> or Replies<T>"
            );
        }
    }
}
