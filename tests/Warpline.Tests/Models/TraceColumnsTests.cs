using System.IO.Compression;
using System.Text;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

/// <summary>Traces whose times take several columns or an unusual form, and those with more than times.</summary>
public class TraceColumnsTests
{
    [Theory]
    [InlineData("id,date,call_started,talk\n1,2026-05-04,23:59:50,00:01:00\n2,2026-05-05,00:00:10,00:02:00")]
    [InlineData("Day of call;Answered;Opened\n31.05.2026;23:59:55;23:59:50\n01.06.2026;00:00:15;00:00:10")]
    [InlineData("Call Date,Time\n2026-05-04 00:00:00,23:59:50\n2026-05-05 00:00:00,00:00:10")]
    [InlineData("end date,start date,start time\n2026-05-09,2026-05-04,23:59:50\n2026-05-09,2026-05-05,00:00:10")]
    [InlineData("date\tvru_entry\tvru_exit\n991231\t23:59:50\t23:59:58\n000101\t0:00:10\t0:00:19")]
    [InlineData("Month,Date,Time\nJun,30,23:59:50\nJul,1,00:00:10")]
    [InlineData("n,time\n1,0\n2,20")]
    [InlineData("Date,Time\n20260504,235950\n20260505,000010")]
    [InlineData("Date,Time\n26/05/30,23:59:50\n26/05/31,00:00:10")]
    [InlineData("Date,Time\n13/02/26,23:59:50\n14/02/26,00:00:10")]
    [InlineData("year,month,day,time\n2026,5,4,23:59:50\n2026,5,5,00:00:10")]
    [InlineData("Date,Time\n2026-05-04,235950\n2026-05-05,10", "format=HHmmss")]
    [InlineData(
        "pickup_at,dropoff_at,fare\n2026-05-04 09:00:00,2026-05-04 09:30:00,7\n2026-05-04 "
            + "09:00:20,2026-05-04 09:10:00,5"
    )]
    [InlineData("timestamp\n1777885200\n1777885220")]
    [InlineData("ts,path\n1777885200123,/a\n1777885220123,/b")]
    [InlineData("time\n1777885200123456700\n1777885220123456700")]
    [InlineData("time\n100\n120", "dates=unix")]
    [InlineData("time\n20260504090000\n20260504090020")]
    [InlineData("time\n20260504T090000Z\n20260504T110020+0200")]
    [InlineData("ip,time\n192.0.2.1,[04/May/2026:09:00:00 +0200]\n192.0.2.2,[04/May/2026:07:00:20 +0000]")]
    [InlineData("time\nMon May  4 09:00:00 2026\nMon May 04 09:00:20 2026")]
    [InlineData("created_at\nMon May 04 09:00:00 +0000 2026\nMon May 04 09:00:20 +0000 2026")]
    [InlineData(
        "a - - [04/May/2026:09:00:00 -0400] \"GET /a,b\" 200 1\nb - - [04/May/2026:09:00:20 -0400] \"GET /\" 200 2"
    )]
    [InlineData("Dec 31 23:59:50 gate sshd[1]: closed, by a\nJan  1 00:00:10 gate sshd[2]: closed")]
    [InlineData("2026-05-04 09:00:00,250 INFO up, at last\n2026-05-04 09:00:20,250 INFO down")]
    [InlineData("when\n09h00m00 4.5.2026\n09h00m20 4.5.2026", "format='%Hh%Mm%S %d.%m.%Y'")]
    [InlineData("time\n2026_04_05 09-00-00\n2026_04_05 09-00-20", "format='yyyy_dd_MM HH-mm-ss'")]
    public void Two_rows_are_twenty_seconds_apart(string text, string arguments = "") =>
        Assert.Equal([0, 20], TimesOf(Read(new InputFile("t.csv", text), arguments)));

    [Theory]
    [InlineData("date,answered,ended\n2026-05-04,09:00,09:05", "Add column= with one of: 'answered', 'ended'")]
    [InlineData("born,seen,time\n1990-01-01,2026-05-04,09:00", "Add date-column= with one of: 'born', 'seen'")]
    [InlineData("date,time\n2026-05-04,515\n2026-05-04,1230", "Add format=HHmm, or format=number")]
    [InlineData("time\n093000\n093020", "Add format=HHmmss")]
    [InlineData("stamp,time\n2026-05-04 09:00,70\n2026-05-04 09:05,30", "Add column=")]
    [InlineData("time,calls,visits\n08:00,1,2\n09:00,3,4", "Add counts=")]
    [InlineData("time,calls\n08:00,1\n09:00,2.5", "line 3: '2.5' is no count")]
    [InlineData("time,talk\n0,03:30", "Add two-parts=minutes-seconds", "duration=talk")]
    [InlineData("time,talk\n0,-1", "line 2: '-1' is negative", "duration=talk")]
    [InlineData("time\n09:00", "line 2: '09:00' does not have the format", "format=yyyy-MM-dd")]
    public void Two_plausible_readings_are_refused_with_the_argument_to_add(
        string text,
        string message,
        string arguments = ""
    ) => AssertRefused(message, () => Read(new InputFile("t.csv", text), arguments));

    [Fact]
    public void A_file_says_how_it_was_read_and_what_was_not_used()
    {
        var file = new InputFile("t.csv", "date,time,talk,priority\n2026-05-04,09:00,5,1\n2026-05-05,09:00,6,2");
        Read(file, "unit=hours, class=none");
        Assert.Equal(
            ["t.csv: 2 rows over 24 hours; times from column 'date' and column 'time'."],
            file.Remarks(warnings: false)
        );
        Assert.Contains("Add duration='talk'", Assert.Single(file.Remarks(warnings: true)), StringComparison.Ordinal);
    }

    [Fact]
    public void Rows_keep_their_durations_and_classes_when_they_are_sorted()
    {
        const string Text = "time,Talk (min),kind\n2026-05-04 09:02,1,b\n2026-05-04 09:00,2.5,a\n2026-05-04 09:02,3,A";
        Arrivals arrivals = Read(new InputFile("t.csv", Text), "duration=talk, class=kind");
        Assert.Equal([0, 120, 120], TimesOf(arrivals));
        Assert.Equal(
            [(150, "a"), (60, "b"), (180, "a")],
            Enumerable.Range(0, 3).Select(n => (arrivals.DurationOf(n), arrivals.ClassOf(n)))
        );
    }

    [Theory]
    [InlineData("time,arrivals\n08:00,1200\n09:00,0\n10:00,1800", "unit=hours")]
    [InlineData("hour,arrivals\n0,1200\n1,0\n2,1800", "")]
    [InlineData("interval,calls offered\n08:00,1200\n10:00,1800", "unit=hours, step=1")]
    [InlineData("dteday,hr,cnt\n2026-05-04,23,1200\n2026-05-05,0,0\n2026-05-05,1,1800", "unit=hours")]
    [InlineData("time,x\n0,700\n0,500\n2,1800", "counts=x, step=1")]
    public void Counts_are_spread_evenly_at_random_over_their_intervals(string text, string arguments)
    {
        double[] times = TimesOf(Read(new InputFile("t.csv", text), arguments));
        Assert.Equal(times.Order(), times);
        Assert.Equal([(0, 1200), (2, 1800)], times.CountBy(time => (int)time).Select(hour => (hour.Key, hour.Value)));
        Assert.All(times.CountBy(time => (int)(time % 1 * 4)), quarter => Assert.InRange(quarter.Value, 660, 840));
    }

    [Theory]
    [InlineData("00:03:30\n00:12:15\n1 days 00:00:15", "", 29_120)]
    [InlineData("3:30\n12:30", ", two-parts=minutes-seconds, unit=minutes", 8)]
    [InlineData("3:30\n12:30", ", two-parts=hours-minutes, unit=hours", 8)]
    public void Observations_may_be_written_as_clock_times(string rows, string arguments, double mean)
    {
        var file = new InputFile("t.csv", $"duration\n{rows}");
        Assert.Equal(
            mean,
            Randomness.DistributionForms.Read(CallSyntax.Parse($"empirical(t.csv{arguments})"), _ => file).Mean
        );
    }

    [Theory]
    [MemberData(nameof(Forms), MemberType = typeof(SavedFiles))]
    public void A_gzip_file_reads_as_its_contents_do(string form)
    {
        // It is long enough for line ends and characters to straddle the blocks in which it is read.
        string text = "time,who\n" + string.Concat(Enumerable.Range(0, 20_000).Select(n => $"{n},é{n}\n"));
        InputFile saved = new InputFile("t.csv", text).SavedAs(form);
        var packed = new InputFile("t.csv", Pack(saved.Contents.Span));
        Assert.Equal(saved.ReadText(), packed.ReadText());
        Assert.Equal(saved.ReadText().Split('\n'), packed.ReadLines());
        Assert.Equal(20_000, TimesOf(Read(packed)).Length);
    }

    [Fact]
    public void Joined_gzip_files_are_read_and_one_that_is_cut_short_is_refused()
    {
        byte[] packed = Pack(Encoding.UTF8.GetBytes(string.Concat(Enumerable.Range(0, 500).Select(n => $"{n}\n"))));
        Assert.Equal(1001, new InputFile("t.gz", (byte[])[.. packed, .. packed]).ReadLines().Count());
        AssertRefused("damaged or cut short", () => Read(new InputFile("t.gz", packed.AsMemory(..^30))));
    }

    private static byte[] Pack(ReadOnlySpan<byte> bytes)
    {
        using var packed = new MemoryStream();
        using (var packer = new GZipStream(packed, CompressionLevel.Fastest))
        {
            packer.Write(bytes);
        }

        return packed.ToArray();
    }

    private static Arrivals Read(InputFile file, string arguments = "") =>
        Arrivals.Read(CallSyntax.Parse($"trace({file.Name}, {arguments})"), _ => file);

    private static double[] TimesOf(Arrivals arrivals)
    {
        var random = new RandomStream(1);
        List<double> times = [];
        while (arrivals.Next(times.Count, times.LastOrDefault(), ref random) is < double.PositiveInfinity and var next)
        {
            times.Add(next);
        }

        return [.. times];
    }
}
