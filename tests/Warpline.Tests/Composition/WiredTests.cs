using Warpline.Bundles;
using Warpline.Cli.Platform;
using Warpline.Cli.Targets;
using Warpline.Plans;
using Warpline.Tests.Models;

namespace Warpline.Tests.Composition;

public class WiredTests
{
    private static readonly Lazy<InputFile[]> Pcs = new(() =>
        [
            Repository.File("examples/pcs/pcs.conf"),
            .. from name in (string[])["Cell", "Portable", "Vehicle"]
            select new InputFile(
                $"{name}s/bin/Release/net10.0/Pcs.{name}s.dll",
                Compiler.Build($"Pcs.{name}s", Repository.File($"examples/pcs/{name}s/{name}.cs").ReadText())
            ),
        ]
    );

    private static readonly Lazy<InputFile[]> Post = new(() =>
    {
        byte[] letters = Compiler.Build("Letters", "public sealed record Letter(string Text);");
        const string Ends = """
            public sealed partial class Writer(string text, int copies = 1) : Component
            {
                [Outport] private partial Outport<Letter> Out { get; }
                protected override void Start() { for (int i = 1; i <= copies; i++) Out.Send(new Letter(text + i), i); }
            }
            """;
        const string Reader = """
            public sealed partial class Reader : Component
            {
                [Parameter("weight")] public double Weight { get; init; } = 1;
                [Statistic] private partial Tally Length { get; }
                [Inport] private void In(Letter letter) => Length.Record(Weight * letter.Text.Length);
            }
            public sealed class Office(int desks) : Composite
            {
                public InportRef<Letter>[] Slots { get; private set; } = [];
                public override void Build(ModelBuilder model)
                {
                    var readers = model.AddGroup("desk", desks, _ => new Reader());
                    Slots = [.. Enumerable.Range(0, desks).Select(i => readers[i].In)];
                }
            }
            """;
        return
        [
            new("lib/Letters.dll", letters),
            new("lib/Writers.dll", Compiler.Build("Writers", Ends, letters)),
            new("lib/Readers.dll", Compiler.Build("Readers", Reader, letters)),
            new("Rival.dll", Compiler.Build("Rival", Ends + "public sealed record Letter(string Text);")),
            new("Lonely.dll", Compiler.Build("Lonely", Ends, letters)),
            new("notes.dll", "no code"),
        ];
    });

    [Fact]
    public void The_PCS_network_has_one_fingerprint_from_source_from_separate_assemblies_and_as_a_monolith()
    {
        RunResult wired = Scenarios
            .Plan(Pcs.Value[0], Pcs.Value, [new("portable.width", "4"), new("cell.width", "4")])
            .Run();
        Assert.InRange(wired.Statistics["portable.dropped"].Count, 1, wired.Statistics["portable.handoffs"].Count - 1);
        Assert.Equal(4, ((IReadOnlyDictionary<string, object?>)wired.Parameters["cell"]!)["width"]);
        Runs.AssertSameAnswer(wired, Runs.Sequential(new Cellular.TwoComponents { Width = 4 }));
        Runs.AssertSameAnswer(wired, Runs.Sequential(new Cellular.Monolithic { Width = 4 }));
    }

    [Fact]
    public void A_third_component_joins_the_PCS_network_with_no_change_to_the_others()
    {
        Setting[] small = [new("portable.height", "1"), new("cell.height", "1")];
        Model with = Scenarios.Plan(Repository.File("examples/pcs/vehicles.conf"), Pcs.Value, small).Model;
        Model without = Scenarios.Plan(Pcs.Value[0], Pcs.Value, small).Model;
        RunResult crowded = Runs.Sequential(with, 100);
        Assert.InRange(crowded.Statistics["vehicle.coverage"].Mean, 0.05, 0.95);
        Assert.True(
            crowded.Statistics["portable.blocked"].Count
                > Runs.Sequential(without, 100).Statistics["portable.blocked"].Count
        );
        Runs.AssertOneAnswer(with, until: 100);
    }

    [Fact]
    public void A_limit_that_a_constructor_may_go_without_is_unbounded()
    {
        var scenario = new InputFile(
            "open.conf",
            """
            components {
              source { class = Source, parameters.arrivals = 1 }
              desk { class = "Station<Job>", parameters { service = 1, capacity = Unbounded } }
              sink = Sink
            }
            links = ["source.Out -> desk.In", "desk.Out -> sink.In"]
            until = 5
            """
        );
        Assert.Equal(
            "unbounded",
            ((IReadOnlyDictionary<string, object?>)Scenarios.Plan(scenario, [scenario]).Run().Parameters["desk"]!)[
                "capacity"
            ]
        );
    }

    [Fact]
    public void Assemblies_and_what_they_need_travel_with_the_run_however_often_it_is_loaded()
    {
        var scenario = new InputFile(
            "post.conf",
            """
            assemblies = [lib/Writers.dll, lib/Readers.dll]
            components {
              writer { class = Writer, count = 3, parameters { text = hello, copies = 12 } }
              van { class = "Delay<Letter>", count = 3, parameters.time = "exponential(mean=2)" }
              office { class = Office, count = 2, parameters.desks = 3 }
              boss { class = Reader, parameters.weight = 10 }
            }
            links = [
              "writer.Out -> van.in"
              { from = "van[*].Out", to = "office[1].Slots", lookahead = 0 }
              "van[0..1].Out -> office[0].desk[2].In"
              "van[2].Out -> boss.In"
            ]
            """
        );
        byte[] Read(string path) =>
            Post.Value.Append(scenario).FirstOrDefault(file => file.Name == path.Replace('\\', '/'))?.Contents.ToArray()
            ?? Files.Read(path);
        Target target = Scenario.Read(scenario.Name, Read, Target.FindModel) with { Read = Read };
        Bundle bundle = target.Bind().Pack(target.Options, new ExecutionOptions());
        for (int load = 0; load < 2; load++)
        {
            ModelPlan plan = ModelLoader.Plan(bundle);
            RunResult result = plan.Run();
            Assert.Equal(
                ("post", 60, 70),
                (result.Model, result.Statistics["office.desk.length"].Count, result.Statistics["boss.length"].Max)
            );
            Runs.AssertOneAnswer(plan.Model);
        }
    }

    [Theory]
    [InlineData("components.a = Sinc", "line 1: No assembly has a component 'Sinc'. Did you mean 'Sink'?")]
    [InlineData("components.a = Station", "It is declared as Station<T>")]
    [InlineData("components.a = \"Station<Jab>\"", "No assembly has a type 'Jab'")]
    [InlineData("components.a = \"Station<Job>\"", "line 1: a needs the parameter 'service'")]
    [InlineData("components.a { class = \"Station<Job>\"\nservers = 2 }", "line 2: A component has no key 'servers'")]
    [InlineData(
        "components.a { class = \"Station<Job>\"\nparameters.servics = 2 }",
        "line 2: a has no parameter 'servics'. Did you mean 'service'?"
    )]
    [InlineData(
        "components.a { class = \"Station<Job>\", parameters { service = 1\nservers = two } }",
        "line 2: The parameter 'a.servers' must be a whole number"
    )]
    [InlineData(
        "components.a { class = \"Station<Job>\", parameters { service = 1, servers = 0 } }",
        "line 1: Station<Job> could not be made: 'servers' must be at least 1"
    )]
    [InlineData("components.a { class = Sink, count = -1 }", "cannot have -1 members")]
    [InlineData("components.a { count = 2 }", "The component a has no class")]
    [InlineData("components.\"a b\" = Sink", "cannot name a component")]
    [InlineData("components.a = Sink\nparameters.b.x = 1", "line 2: There is no component 'b'")]
    [InlineData("components.a = Sink\nmodel = mm1", "names a model or wires components")]
    [InlineData("links = []", "has no components")]
    [InlineData("components.a = Sink\nlinks = [\"a.In\"]", "line 2: Write a link as")]
    [InlineData("components.a = Sink\nlinks = [\"a -> a.In\"]", "line 2: 'a' is not a port")]
    [InlineData("components.a = Sink\nlinks = [\"b.Out -> a.In\"]", "line 2: There is no component 'b'")]
    [InlineData("components.a = Sink\nlinks = [\"a.In -> a.In\"]", "line 2: a has no outport 'In'")]
    [InlineData(
        "components { a = \"Router<Job>\", b = \"Sink<int>\" }\nlinks = [\n\"a.Out -> b.In\"]",
        "line 3: a.Out carries Job, but b.In takes Int32"
    )]
    [InlineData(
        "components.a { class = \"Router<Job>\", count = 3 }\nlinks = [\"a.Out -> a[0..1].In\"]",
        "3 outports cannot be paired with 2 inports"
    )]
    [InlineData(
        "components.a { class = \"Router<Job>\", count = 3 }\nlinks = [\"a[3].Out -> a.In\"]",
        "There is no a[3]: it has 3 members"
    )]
    [InlineData(
        "components.a = \"Router<Job>\"\nlinks = [{ from = a.Out, to = a.In, lookahead = -1 }]",
        "line 2: The lookahead of a.Out is -1"
    )]
    [InlineData("components.a = \"Router<Job>\"", "The outport a.Out is not connected")]
    [InlineData("components.a = Sink\nassemblies = [gone.dll]", "line 2: There is no file gone.dll")]
    [InlineData("components.a = Sink\nassemblies = [notes.dll]", "line 2: notes.dll is not a .NET assembly")]
    [InlineData(
        "components.a = Sink\nassemblies = [Lonely.dll]",
        "line 2: Lonely.dll needs Letters.dll, which is not beside it"
    )]
    [InlineData(
        "components.a = Writer\nassemblies = [Rival.dll, lib/Writers.dll]",
        "could be Writer in Rival or Writer in Writers"
    )]
    [InlineData(
        "assemblies = [Rival.dll, lib/Readers.dll]\ncomponents { a { class = Writer, parameters.text = x "
            + "}, b = Reader }\nlinks = \"a.Out -> b.In\"",
        "line 3: a.Out and b.In carry different types that are both named Letter"
    )]
    public void A_fault_in_the_wiring_is_named_with_its_line(string scenario, string message) =>
        Assert.Contains(
            message,
            Assert.Throws<ModelException>(() => Scenarios.Plan(scenario, Post.Value).Run()).Message
        );
}
