namespace Warpline.Tests.Models;

/// <summary>The M/M/c queue with exponential patience (Palm 1946), with one arrival in each unit of time.</summary>
internal static class ErlangA
{
    public static double ShareWhoLeave(int servers, double service, double patience)
    {
        double weight = 1;
        double total = 1;
        double leaving = 0;
        for (int present = 1; present < 500; present++)
        {
            double reneging = Math.Max(0, present - servers) / patience;
            weight /= (Math.Min(present, servers) / service) + reneging;
            total += weight;
            leaving += weight * reneging;
        }

        return leaving / total;
    }
}
