namespace Warpline.Protocols.Auto;

/// <summary>Switches at random times to random choices, to test that no switch changes an answer.</summary>
internal sealed class SeededChooser(Options options, ulong seed) : IPhaseChooser
{
    private const double LongestPhase = 1;

    private RandomStream random = new(seed);
    private double? due;

    public double Period => 0.02;

    public Decision? Observe(in Reading reading)
    {
        due ??= reading.Seconds + (LongestPhase * random.NextDouble() * random.NextDouble());
        if (reading.Seconds < due)
        {
            return null;
        }

        due = null;
        ProtocolDescriptor[] possible =
        [
            .. ProtocolCatalog.All.Where(descriptor => options.LeastLps == 1 || !descriptor.Protocol.IsSequential()),
        ];
        Protocol protocol = possible[random.Next(possible.Length)].Protocol;
        int lps = protocol.IsSequential() ? 1 : options.LeastLps + random.Next(options.MostLps - options.LeastLps + 1);
        return new Decision(new Choice(protocol, lps), "The setting 'switch-seed' asks for switches at random.");
    }
}
