using System.Collections.Immutable;

namespace Warpline.Tests.States;

/// <summary>Whatever type a row has, all of it is written.</summary>
public partial class OutputRowTests
{
    [Fact]
    public void Numbers_dates_and_lists_are_one_column()
    {
        Assert.Equal("value\n-19.90\n", Written(-19.90m));
        Assert.Equal("value\n03/04/2020 05:06:07.089\n", Written(new DateTime(2020, 3, 4, 5, 6, 7, 89)));
        Assert.Equal("value\n03/04/2020 05:06:07\n", Written(new DateTime(2020, 3, 4, 5, 6, 7)));
        Assert.Equal("value\n-00:00:01.5000000\n", Written(TimeSpan.FromSeconds(-1.5)));
        Assert.Equal("value\n[1 2]\n", Written(new List<int> { 1, 2 }));
    }

    [Fact]
    public void Fields_are_columns_if_there_are_no_properties() =>
        Assert.Equal("id,hops\n7,[]\n", Written(new Fields { Id = 7, Hops = default }));

    [Fact]
    public void Text_that_looks_like_a_formula_stays_text() =>
        Assert.Equal("item1,item2\n'=1+1,-1\n", Written(("=1+1", -1)));

    [Fact]
    public void A_tuple_has_the_names_of_its_items() =>
        Assert.Equal(
            "id,wait-time\n7,1.5\n",
            Runs.Sequential(Model.Create(model => model.Add("writer", () => new Named()))).Outputs["rows.csv"]
        );

    private static string Written<T>(T row)
        where T : notnull =>
        Runs.Sequential(Model.Create(model => model.Add("writer", () => new Writer<T>(row)))).Outputs["rows.csv"];

    internal struct Fields
    {
        public int Id;
        public ImmutableArray<int> Hops;
    }

    internal sealed partial class Writer<T>(T row) : Component
        where T : notnull
    {
        [Output("rows.csv")]
        private partial Output<T> Rows { get; }

        protected override void Start() => Rows.Write(row);
    }

    internal sealed partial class Named : Component
    {
        [Output("rows.csv")]
        private partial Output<(int Id, double WaitTime)> Rows { get; }

        protected override void Start() => Rows.Write((7, 1.5));
    }
}
