using System.Runtime.CompilerServices;

namespace Warpline.Randomness;

/// <summary>
/// Exponential numbers of mean 1 by the ziggurat method (Marsaglia and Tsang 2000). The area under the density is cut
/// into 256 equal layers, and 98 draws in 100 fall where one multiplication gives the answer, with no logarithm.
/// </summary>
internal static class Ziggurat
{
    private const int Layers = 256;
    private const double Unit = 1.0 / (1L << 53);

    // Where the tail begins, and the area of a layer, such that the top layer ends at 0.
    private const double Tail = 7.69711747013104972;
    private const double Area = 0.0039496598225815571993;

    // The right edge of each layer from the bottom up. The first is widened to hold the tail.
    private static readonly double[] Edges = FindEdges();
    private static readonly double[] Heights = Array.ConvertAll(Edges, edge => PortableMath.Exp(-edge));

    /// <summary>
    /// The lowest 8 bits choose a layer, and the highest 53 a point in it. If more bits are needed they are hashed from
    /// these, so that every number takes just one draw from its stream.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Exponential(ulong bits)
    {
        double x = (long)(bits >> 11) * (Edges[(byte)bits] * Unit);
        return x < Edges[(byte)bits + 1] ? x : AtTheEdge(bits, x);
    }

    /// <summary>The point is in the tail, or in the part of its layer that the density's curve crosses.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double AtTheEdge(ulong bits, double x)
    {
        var more = new RandomStream(bits);
        if ((byte)bits == 0)
        {
            // The distribution has no memory, so its tail is the whole of it, shifted.
            return Tail + Exponential(more.NextBits());
        }

        double y = Heights[(byte)bits] + (more.NextDouble() * Area / Edges[(byte)bits]);
        return x < -PortableMath.Log(y) ? x : Exponential(more.NextBits());
    }

    private static double[] FindEdges()
    {
        double[] edges = new double[Layers + 1];
        edges[0] = Tail + 1;
        edges[1] = Tail;
        for (int i = 1; i < Layers - 1; i++)
        {
            edges[i + 1] = -PortableMath.Log((Area / edges[i]) + PortableMath.Exp(-edges[i]));
        }

        return edges;
    }
}
