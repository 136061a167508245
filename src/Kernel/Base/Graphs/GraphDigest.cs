using System.Runtime.InteropServices;
using Warpline.Types;

namespace Warpline.Graphs;

/// <summary>
/// The digest of a payload that is no value: it can change, or it has a cycle. Its objects are numbered in the order in
/// which a breadth-first walk meets them, and a reference counts as its target's number. So the digest is that of the
/// graph's shape and data, and is the same for every copy. One LP reuses it.
/// </summary>
internal sealed class GraphDigest(ModelObjects objects, ValueTest values)
{
    private readonly ObjectSet numbered = new();
    private readonly List<Child> children = [];

    /// <param name="root">The payload.</param>
    /// <param name="bytes">About how much memory it takes.</param>
    public ulong Of(object root, out long bytes)
    {
        TypeCatalog catalog = objects.Catalog;
        ulong digest = 0;
        bytes = 0;
        try
        {
            numbered.Add(root, out _);
            for (int next = 0; next < numbered.Count; next++)
            {
                object value = numbered[next];
                ObjectType type = catalog.TypeOf(value);
                children.Clear();
                digest = Digests.AddWord(
                    digest,
                    type.Attachment<Contents>(catalog).Read(value, children, out long own)
                );

                // An anchor may lead to a whole table, which is neither copied nor changed.
                if (objects.IsShared(value, type))
                {
                    continue;
                }

                bytes += own;
                foreach (ref readonly Child child in CollectionsMarshal.AsSpan(children))
                {
                    digest = Add(digest, child, ref bytes);
                }
            }

            return digest;
        }
        finally
        {
            numbered.Clear();
            children.Clear();
            values.Forget();
        }
    }

    private ulong Add(ulong digest, in Child child, ref long bytes)
    {
        if (child.Value is null)
        {
            return Digests.AddNull(digest);
        }

        // Whether two empty arrays are one object is an accident of how they were made.
        if (child.Value is Array { Length: 0 })
        {
            return Digests.AddLength(digest, 0);
        }

        if (values.TryDigest(child, out ulong part, out long size))
        {
            bytes += size;
            return Digests.AddWord(digest, part);
        }

        numbered.Add(child.Value, out int number);
        return Digests.AddLength(digest, number + 1);
    }
}
