using Warpline.Models;

namespace Warpline.Tests.Models;

public class EpidemicTests
{
    private static readonly InputFile Club = SavedFiles.Sample("club.edges");

    /// <summary>
    /// Kermack and McKendrick's equation: the share z that is ever infected solves z = 1 - exp(-R z).
    /// </summary>
    [Theory]
    [InlineData(10, 0.05, 1)]
    [InlineData(6, 0.2, 0)]
    public void The_final_size_solves_the_final_size_equation(int contacts, double rate, double latency)
    {
        var model = new Epidemic
        {
            People = 50_000,
            Contacts = contacts,
            Rate = rate,
            Latency = latency,
            Infected = 30,
        };
        double reproduction = contacts * rate / (rate + (1 / model.InfectiousMean));
        double share = 1;
        for (int step = 0; step < 200; step++)
        {
            share = 1 - Math.Exp(-reproduction * share);
        }

        Assert.Equal(share, Runs.Sequential(model).Statistics["person.infections"].Count / 50_000.0, 0.012);
    }

    [Theory]
    [InlineData(7, 7)]
    [InlineData(5000, 1000)]
    public void With_no_contacts_only_the_first_cases_are_infected(int first, int expected) =>
        Assert.Equal(
            expected,
            Runs.Sequential(
                    new Epidemic
                    {
                        People = 1000,
                        Contacts = 0,
                        Infected = first,
                    }
                )
                .Statistics["person.infections"]
                .Count
        );

    [Fact]
    public void A_certain_infection_reaches_just_those_who_are_connected()
    {
        var model = new Epidemic
        {
            Edges = new InputFile("e", "1 2\n3 2\n4 5\n"),
            Infected = 1,
            Rate = 1e9,
        };
        Assert.Equal(3, Runs.Sequential(model).Statistics["person.infections"].Count);
    }

    [Fact]
    public void Has_one_answer() => Runs.AssertOneAnswer(new Epidemic { People = 300, Rate = 0.3 });

    [Theory]
    [InlineData("1 2\n2 10\n")]
    [InlineData("sep=;\nsource;target\n1;2\n2;10\n")]
    [InlineData("# Nodes: 3\n10\t2\n2\t1\n2\t10\n1\t1\n")]
    [InlineData("Source,Target,Weight\n1,2,0.5\n,,\n2,10,1\n")]
    [InlineData("\"who\";\"whom\"\n\"1\";\"2\"\n2; 10\n")]
    [InlineData("1  2 {'weight': 3, 'kind': 1}\n2 10 {}\n")]
    [InlineData("%%MatrixMarket matrix coordinate pattern symmetric\n% a path\n10 10 2\n2 1\n10 2\n")]
    [InlineData("from,to\nAda Byron,\"Boole, G\"\n\"boole, g\",Cantor\n")]
    public void An_edge_list_is_read_in_its_usual_forms(string text) =>
        Assert.Equal(
            [
                [1],
                [0, 2],
                [1],
            ],
            EdgeListReader.Read(new InputFile("e", text))
        );

    [Theory]
    [MemberData(nameof(SavedFiles.Forms), MemberType = typeof(SavedFiles))]
    public void An_edge_list_reads_the_same_however_it_was_saved(string form) =>
        Assert.Equal(EdgeListReader.Read(Club), EdgeListReader.Read(Club.SavedAs(form)));

    [Theory]
    [InlineData("1 2\n3\n", "e, line 2: An edge needs two names, unlike '3'.")]
    [InlineData("1,2\n\"3,4\n", "e, line 2: A quotation mark is not closed.")]
    [InlineData("source,target\n", "e has no edges.")]
    public void A_bad_edge_list_is_refused_by_its_line(string text, string message) =>
        SavedFiles.AssertRefused(message, () => EdgeListReader.Read(new InputFile("e", text)));

    [Fact]
    public void A_mangled_edge_list_is_read_or_refused() =>
        SavedFiles.AssertSurvivesMangling(Club, file => EdgeListReader.Read(file));
}
