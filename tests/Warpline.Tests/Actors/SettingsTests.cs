using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class SettingsTests
{
    [Theory]
    [InlineData(
        "warpline.run.checkpoint-evry = 1s",
        "There is no setting 'warpline.run.checkpoint-evry'. Did you mean"
    )]
    [InlineData("warpline.cluster.lease-time = 5", "'warpline.cluster.lease-time' takes a time above 0")]
    [InlineData("warpline.lp.tick = 0ms", "takes a time above 0")]
    [InlineData("warpline.http.max-upload = lots", "takes a size")]
    [InlineData("warpline.balance { periods = -1 }", "takes a whole number")]
    [InlineData("warpline.balance.threshold = [1]", "takes a number")]
    [InlineData("warpline.tune.memory = 3", "at least 64kB")]
    [InlineData("warpline.tune.memory =\n", "a setting in it has no value")]
    [InlineData("warpline.lanes.port = none", "such as 7701, or off")]
    [InlineData("warpline.run.checkpoint-every = often", "such as 30s, or auto")]
    [InlineData("warpline.run.auto-checkpoints.cost = 0", "takes a number above 0")]
    [InlineData("warpline = 3", "is a section")]
    [InlineData("warpline.lp.tick = ${nothing}", "node.conf is not valid HOCON")]
    public void A_wrong_override_is_named(string text, string expected) =>
        Assert.Contains(
            expected,
            Assert.Throws<ModelException>(() => Overrides.Read(new InputFile("node.conf", text))).Message,
            StringComparison.Ordinal
        );

    [Fact]
    public void An_override_that_is_too_deep_or_too_large_is_refused()
    {
        string[] texts =
        [
            string.Concat(Enumerable.Repeat("a{", 20_000)),
            string.Concat(Enumerable.Repeat("a.", 20_000)),
            new string(' ', Overrides.MaxBytes + 1),
        ];
        foreach (string text in texts)
        {
            Assert.Contains(
                "limit",
                Assert.Throws<ModelException>(() => Overrides.Read(new InputFile("node.conf", text))).Message,
                StringComparison.Ordinal
            );
        }
    }

    [Theory]
    [InlineData("warpline.conf")]
    [InlineData("cluster.conf")]
    public void A_copy_of_the_defaults_is_a_valid_override(string file) =>
        Assert.True(Overrides.Read(Repository.File($"hocon/{file}")).HasPath("warpline"));

    [Theory]
    [InlineData("warpline.lanes.port", "off")]
    [InlineData("warpline.lanes.port", "7701")]
    [InlineData("warpline.run.checkpoint-every", "auto")]
    [InlineData("warpline.run.checkpoint-every", "30s")]
    public void A_setting_takes_its_word_or_a_value(string path, string value) =>
        Assert.Equal(value, Overrides.Read(new InputFile("node.conf", $"{path} = {value}")).GetString(path));

    [Fact]
    public void An_override_saved_on_Windows_reads_the_same()
    {
        byte[] bytes =
        [
            0xFF,
            0xFE,
            .. System.Text.Encoding.Unicode.GetBytes(
                "# Slower\r\n\r\nwarpline.lp {\r\n  tick = 2 s\r\n  turn-time = 30 us\r\n}\r\n"
            ),
        ];
        Akka.Configuration.Config config = Overrides.Read(new InputFile("node.conf", bytes));
        Assert.Equal(
            (TimeSpan.FromSeconds(2), TimeSpan.FromMicroseconds(30)),
            (config.Duration("warpline.lp.tick"), config.Duration("warpline.lp.turn-time"))
        );
    }

    [Theory]
    [InlineData("postgres://me:s%40cret@db:5433/runs?sslmode=verify-full")]
    [InlineData("postgresql://me@db:5433/runs?password=s%40cret")]
    public void A_store_is_shown_without_its_password(string url)
    {
        var address = StoreAddress.Parse(url);
        Assert.Equal("postgres://me@db:5433/runs", address.ToString());
        Assert.Equal("s@cret", new Npgsql.NpgsqlConnectionStringBuilder(address.ConnectionString).Password);
    }
}
