using Warpline.Serialization;

namespace Warpline.Federating;

/// <summary>
/// A federate's message on its way into the model. <paramref name="Ordinal"/> is its place among that federate's at
/// that time.
/// </summary>
internal sealed record Injection(int Federate, double Time, int Ordinal, int Port, string Payload);

/// <summary>
/// What a poll brings the LPs from outside. Every LP gets each poll once, so no message is lost or doubled.
/// </summary>
/// <param name="Injections">Messages from federates. None is before the last poll's barrier.</param>
/// <param name="WantsTentative">Whether to report uncommitted messages to federates too.</param>
internal sealed record Import(Injection[] Injections, bool WantsTentative)
{
    public static Import Read(ref ByteReader reader)
    {
        bool tentative = reader.Read<bool>();
        List<Injection> injections = [];
        while (!reader.AtEnd)
        {
            injections.Add(
                new Injection(
                    reader.Read<int>(),
                    reader.Read<double>(),
                    reader.Read<int>(),
                    reader.Read<int>(),
                    reader.ReadText()
                )
            );
        }

        return new Import([.. injections], tentative);
    }

    /// <summary>It must be the last thing in its message.</summary>
    public void Write(ByteWriter writer)
    {
        writer.Write(WantsTentative);
        foreach (Injection message in Injections)
        {
            writer.Write(message.Federate);
            writer.Write(message.Time);
            writer.Write(message.Ordinal);
            writer.Write(message.Port);
            writer.WriteText(message.Payload);
        }
    }
}
