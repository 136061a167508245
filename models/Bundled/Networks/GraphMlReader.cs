using System.Xml;
using System.Xml.Linq;

namespace Warpline.Models;

/// <summary>Finds the nodes and edges in GraphML.</summary>
internal static class GraphMlReader
{
    // With no DTD there are no entities to expand or fetch.
    private static readonly XmlReaderSettings Settings = new()
    {
        DtdProcessing = DtdProcessing.Ignore,
        XmlResolver = null,
    };

    /// <param name="file">The file, for errors.</param>
    /// <param name="text">Its text.</param>
    /// <param name="mayUse">
    /// Whether an attribute's default matters. Others are not copied to every node and edge.
    /// </param>
    public static IEnumerable<GraphItem> Read(InputFile file, string text, Func<string, bool> mayUse)
    {
        // XML allows nothing before its declaration, so blank rows there are cut off and counted.
        string xml = text.TrimStart();
        int skipped = text.AsSpan(0, text.Length - xml.Length).Count('\n');
        XElement root = Load(file, xml, skipped);
        if (!Is(root.Name, "graphml"))
        {
            throw file.Error(
                LineOf(root),
                $"This is XML, but not GraphML: it starts with {root.Name.LocalName.Quoted()}."
            );
        }

        if (Children(root, "graph").ElementAtOrDefault(1) is { } second)
        {
            throw file.Error(LineOf(second), "This is a second graph. Keep one in each file.");
        }

        // A <key> gives an attribute its name and perhaps a default. A <data> refers to it by its id.
        Dictionary<string, string> names = [];
        Dictionary<(bool IsEdge, string Name), (string, int)> defaults = [];
        foreach (XElement key in Children(root, "key"))
        {
            string id = Attribute(key, "id") ?? "";
            string name = Attribute(key, "attr.name") ?? id;
            names[id] = name;
            string? owner = Attribute(key, "for")?.ToLowerInvariant();
            if (Children(key, "default").FirstOrDefault() is not { } value || !mayUse(name))
            {
                continue;
            }

            if (owner is null or "all" or "node")
            {
                defaults[(false, name.ToLowerInvariant())] = (value.Value, LineOf(value));
            }

            if (owner is null or "all" or "edge")
            {
                defaults[(true, name.ToLowerInvariant())] = (value.Value, LineOf(value));
            }
        }

        foreach (XElement element in root.Descendants().Where(IsInGraph))
        {
            if (Is(element.Name, "hyperedge"))
            {
                throw file.Error(LineOf(element), "A link has two ends. Replace this hyperedge with edges.");
            }

            if (!Is(element.Name, "node") && !Is(element.Name, "edge"))
            {
                continue;
            }

            var item = new GraphItem(Is(element.Name, "edge"), LineOf(element));
            foreach (var value in defaults.Where(value => value.Key.IsEdge == item.IsEdge))
            {
                item.Values[value.Key.Name] = value.Value;
            }

            foreach (XElement data in Children(element, "data"))
            {
                if (Attribute(data, "key") is not { } key)
                {
                    continue;
                }

                // Data may have the name of one of the element's own attributes, and does not stand in for that.
                string name = names.GetValueOrDefault(key, key);
                if (name.ToLowerInvariant() is not ("id" or "source" or "target"))
                {
                    item.Values[name] = (data.Value, LineOf(data));
                }
            }

            foreach (XAttribute attribute in element.Attributes())
            {
                item.Values[attribute.Name.LocalName] = (attribute.Value, item.Line);
            }

            yield return item;
        }

        int LineOf(IXmlLineInfo element) => element.LineNumber + skipped;
    }

    private static XElement Load(InputFile file, string xml, int skipped)
    {
        try
        {
            // A tree takes quadratic time to load if it is deep, so a first pass measures it.
            using var scan = XmlReader.Create(new StringReader(xml), Settings);
            while (scan.Read())
            {
                if (scan.Depth > Network.MaxNesting)
                {
                    throw file.Error(
                        ((IXmlLineInfo)scan).LineNumber + skipped,
                        $"Elements may be nested at most {Network.MaxNesting} deep."
                    );
                }
            }

            using var reader = XmlReader.Create(new StringReader(xml), Settings);
            return XDocument.Load(reader, LoadOptions.SetLineInfo).Root!;
        }
        catch (XmlException error)
        {
            throw file.Error(Math.Max(1, error.LineNumber) + skipped, $"This is not well-formed XML. {error.Message}");
        }
    }

    private static bool IsInGraph(XElement element) => element.Parent is { } parent && Is(parent.Name, "graph");

    private static bool Is(XName name, string word) => name.LocalName.Equals(word, StringComparison.OrdinalIgnoreCase);

    private static IEnumerable<XElement> Children(XElement parent, string name) =>
        parent.Elements().Where(child => Is(child.Name, name));

    private static string? Attribute(XElement element, string name) =>
        element.Attributes().FirstOrDefault(attribute => Is(attribute.Name, name))?.Value;
}
