using System.Globalization;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

public class ArrivalTraceTests
{
    private static readonly double[] Calls = [0, 90, 135, 465, 480, 930, 1260, 1260, 2055, 2445, 3150, 3900];

    [Theory]
    [MemberData(nameof(Forms), MemberType = typeof(SavedFiles))]
    public void A_trace_reads_the_same_however_it_is_saved(string form) =>
        Assert.Equal(Calls, Read(Sample("calls.csv").SavedAs(form)));

    [Theory]
    [InlineData("0\n1.5\n90")]
    [InlineData("time\n90\n0\n1.5")]
    [InlineData("id,Arrival Time (s),who\n1,0,a\n2,1.5,\"b, \"\"c\"\"\nd\"\n,,\n3,9e1,e")]
    [InlineData("id;time\n1;0\n2;1,5\n3;90")]
    [InlineData("id;time\n1;0\n2;1.5\n3;90")]
    [InlineData("id\ttime\n1\t0\n2\t1,5\n3\t90")]
    [InlineData("sep=|\nid|time\n1|0\n2|1.5\n3|90")]
    [InlineData("time\n0\n1,5\n90")]
    [InlineData("id,time\n1,\"0\"\n2,\"1,5\"\n3,\"90,0\"")]
    [InlineData("Calls, week 12\n2026-03-16\n\ntime,topic\n0,a\n1.5,b\n90,c")]
    [InlineData("Calls;;\n;;\nnr;time;\n1;0;\n2;1,5;\n3;90;\n;;")]
    [InlineData("# exported\ntime\n0\n# lunch\n1.5\ntime\n90")]
    [InlineData("Arrivals\n\nminute\n0\n1.5\n90")]
    [InlineData("gap\n0\n1.5\n88.5")]
    [InlineData("0\n1.5\n88.5", "gaps=true")]
    [InlineData("a,b\n7,0\n8,1.5\n9,90", "column=B")]
    [InlineData("7,0\n8,1.5\n9,90", "column=2")]
    [InlineData("0\n1,500\n90", "decimal=comma")]
    [InlineData("time\n1000\n1001.5\n1090", "start=1000")]
    [InlineData("time\n8:00:00\n8:00:01.5\n8:01:30")]
    [InlineData("time\n11:59:00 AM\n11:59:01.5 AM\n12:00:30 PM")]
    [InlineData("timestamp\n2026-03-16T23:59:00Z\n2026-03-17T00:59:01.5+01:00\n2026-03-17T00:00:30Z")]
    [InlineData("time;n\n31.03.2026 23:59;1\n31.03.2026 23:59:01,5;2\n01.04.2026 00:00:30;3")]
    [InlineData("time\n3/31/2026 11:59 PM\n3/31/2026 11:59:01.5 PM\n4/1/2026 12:00:30 AM")]
    [InlineData("time\n01/02/2026 23:59\n01/02/2026 23:59:01.5\n02/02/2026 00:00:30", "dates=dmy")]
    [InlineData("time\n01/02/2026 08:00\n01/02/2026 08:00:01.5\n01/02/2026 08:01:30")]
    [InlineData("date,time\n2026-03-31,23:59\n2026-03-31,23:59:01.5\n2026-04-01,00:00:30")]
    [InlineData("time\n\"Mar 31, 2026 23:59\"\n\"Mar 31, 2026 23:59:01.5\"\n1 Apr 2026 00:00:30")]
    [InlineData("time\n2026-03-16 08:00\n2026-03-16 08:01:30\n2026-03-16 09:30", "unit=minutes")]
    [InlineData("time\n46097.25\n46097.3125\n46101", "dates=serial, unit=hours")]
    public void Every_way_to_write_the_times_gives_the_same_in_any_locale(string text, string arguments = "")
    {
        Assert.Equal([0, 1.5, 90], Read(new InputFile("t.csv", text), arguments));
        CultureInfo own = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = Foreign;
        double[] abroad = Read(new InputFile("t.csv", text), arguments);
        CultureInfo.CurrentCulture = own;
        Assert.Equal([0, 1.5, 90], abroad);
    }

    [Theory]
    [InlineData("id;time\n1;999,5\n2;1.234,5")]
    [InlineData("id,time\n1,999.5\n2,\"1,234.5\"")]
    [InlineData("id;time\n1;999,5\n2;1 234,5")]
    public void Thousands_may_be_grouped(string text) =>
        Assert.Equal([999.5, 1234.5], Read(new InputFile("t.csv", text)));

    [Fact]
    public void A_start_is_time_zero() =>
        Assert.Equal([2], Read(new InputFile("t.csv", "time\n2026-03-16 10:00"), "start=2026-03-16 08:00, unit=hours"));

    [Theory]
    [InlineData("1,5\n2,5", "t.csv, line 1: '1,5' is ambiguous: its comma may be a decimal comma")]
    [InlineData("id,time\n1,\"1,234\"", "line 2: '1,234' is ambiguous: its comma may mark decimals or thousands")]
    [InlineData("id;time\n1;1.234", "line 2: '1.234' is ambiguous: its point may mark decimals or thousands")]
    [InlineData(
        "time\n01/02/2026 08:00\n02/02/2026 08:00",
        "line 2: '01/02/2026 08:00' is ambiguous: the day or the month may be first. Add dates=dmy or dates=mdy."
    )]
    [InlineData(
        "time\n23:00\n01:00",
        "line 3: '01:00' is earlier than the time before it, so it is ambiguous whether it is on the next day"
    )]
    [InlineData(
        "5\n2\n7",
        "line 2: '2' is less than the number before it, so it is ambiguous whether these are times or the gaps"
    )]
    [InlineData("a,b\n1,2", "line 1: It is ambiguous which column to read. Add column= with one of: a, b.")]
    [InlineData(
        "time\n46097.25\n46097.3125",
        "line 2: '46097.25' is ambiguous: it may be a date that a spreadsheet saved as a number. "
            + "Add dates=serial, or start=0"
    )]
    [InlineData("id,time\n1,2\n2,3\nTotal,5", "line 4: The last row starts with 'Total'")]
    [InlineData("time,time\n1,2", "2 columns are headed 'time'")]
    [InlineData("id,time\n1,2,5", "line 2: This row has 3 cells, and the header has 2")]
    [InlineData("id;time\n1;1,5\n2;2.5", "line 3: '2.5' does not go with this column's decimal comma")]
    [InlineData("time\n1\nn/a\n3", "line 3: 'n/a' is not a number")]
    [InlineData("time\n1\n#N/A\n3", "line 3: '#N/A' is not a number")]
    [InlineData("time\nn/a\n2\n3", "line 2: 'n/a' is not a number")]
    [InlineData("who,time\na,\nb,5", "line 2: This row has nothing in column 2")]
    [InlineData("id,time\n1,\n2,5", "line 2: This row has nothing in column 2")]
    [InlineData("id,time\n1,4\n2,", "line 3: This row has nothing in column 2")]
    [InlineData("time\n1\n-1", "line 3: '-1' is negative")]
    [InlineData("time\n1\n1e999", "line 3: '1e999' is not a number")]
    [InlineData("time\n2026-02-28 08:00\n2026-02-30 08:00", "line 3: '2026-02-30 08:00' is not a date or time")]
    [InlineData(
        "time\n2026-02-28 08:00\n2026-02-28 09:00Z",
        "line 3: '2026-02-28 09:00Z' is a date with a time zone, but the first row has a date with no time zone"
    )]
    [InlineData("time,who\n1,\"a\n2,b", "line 2: A quote opens here and never closes")]
    [InlineData("time", "t.csv has no numbers or times")]
    [InlineData("", "t.csv has no numbers or times")]
    [InlineData("PK\u0003\u0004\0\0", "t.csv is not a text file")]
    [InlineData("time\n1", "There is no column 'tiem'. Did you mean 'time'?", "column=tiem")]
    [InlineData("time\n1", "Remove unit=", "unit=hours")]
    public void A_bad_or_ambiguous_trace_is_refused_with_the_cause(
        string text,
        string message,
        string arguments = ""
    ) => AssertRefused(message, () => Read(new InputFile("t.csv", text), arguments));

    [Fact]
    public void A_table_past_the_limits_is_refused() =>
        AssertRefused("at most 1000 columns", () =>
            Read(new InputFile("t.csv", string.Concat(Enumerable.Repeat("1;", 100_000))))
        );

    [Theory]
    [InlineData(null)]
    [InlineData("Calls;\nnr;time\n1;0,5\n2;1.234,5\n3;\"2000\"\n")]
    [InlineData("date,time\n3/31/26,11:59 PM\n4/1/26,12:00:30.5 AM\n")]
    [InlineData("interarrival\n1.5\n2e3\n0\n")]
    public void A_mangled_trace_gives_times_in_order_or_is_refused(string? text) =>
        AssertSurvivesMangling(text is null ? Sample("calls.csv") : new InputFile("t.csv", text), file =>
        {
            double[] times = Read(file);
            Assert.True(times is [>= 0, ..] && times.SequenceEqual(times.Order()), string.Join(' ', times));
        });

    private static double[] Read(InputFile file, string arguments = "")
    {
        var arrivals = Arrivals.Read(CallSyntax.Parse($"trace({file.Name}, {arguments})"), _ => file);
        var random = new RandomStream(1);
        return
        [
            .. Enumerable
                .Range(0, int.MaxValue)
                .Select(count => arrivals.Next(count, 0, ref random))
                .TakeWhile(double.IsFinite),
        ];
    }
}
