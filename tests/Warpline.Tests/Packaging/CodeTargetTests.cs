using Warpline.Bundles;
using Warpline.Cli.Targets;
using Warpline.Plans;

namespace Warpline.Tests.Packaging;

/// <summary>A user's assembly as a target.</summary>
public sealed class CodeTargetTests : IDisposable
{
    private static readonly byte[] Parts = Compiler.Build(
        "Parts",
        """
        public record Note(string Text, int Hops);
        public sealed partial class Pen : Component
        {
            private readonly List<Note> notes = [];
            [Outport] private partial Outport<Note> Out { get; }
            protected override void Start() => Out.Send(new Note("a", 0), 1);
            [Inport] private void In(Note note) { notes.Add(note); Out.Send(note with { Hops = notes.Count }, 1); }
        }
        """
    );

    private static readonly byte[] Models = Compiler.Build(
        "Models",
        """
        public class PenRing : Model
        {
            public override void Build(ModelBuilder model)
            {
                var pens = model.AddGroup("pen", 4, _ => new Pen());
                model.Connect(pens.Out, i => pens[(i + 1) % 4].In, lookahead: 1);
                model.Until = 30;
            }
        }

        [Model("other", "")] class Second : PenRing { public Pen? Spare => null; public (Note, int) Pair = default; }
        """,
        Parts
    );

    private readonly string folder = Directory.CreateTempSubdirectory("warpline-").FullName;

    public CodeTargetTests()
    {
        File.WriteAllBytes(At("Parts.dll"), Parts);
        File.WriteAllBytes(At("Models.dll"), Models);
    }

    [Fact]
    public void The_code_that_was_loaded_travels_with_its_libraries_and_runs_again_and_again()
    {
        Bundler bundler = Target.Find(At("Models.dll:pen-ring")).Bind();
        foreach (string file in Directory.GetFiles(folder))
        {
            File.WriteAllText(file, "rebuilt");
        }

        Bundle bundle = bundler.Pack(new RunOptions(), new ExecutionOptions());
        Assert.Equal([Models, Parts], bundle.Spec.Assemblies.Select(file => bundle.Blobs[file.Hash]));

        // A node loads each run's types anew, under the same names.
        for (int run = 0; run < 2; run++)
        {
            ModelPlan plan = ModelLoader.Plan(bundle);
            Runs.AssertSameAnswer(
                Runs.Sequential(bundler.Model),
                Runs.Seeded(plan.Model, Protocol.TimeWarp, faults: new() { Checkpoint = 0.1, Crash = 0.02 })
            );
        }
    }

    [Fact]
    public void A_scenario_finds_an_assembly_beside_it()
    {
        File.WriteAllText(At("a.conf"), "model = \"Models.dll:Other\"\nuntil = 5");
        Assert.Equal("Second", Target.Find(At("a.conf")).Type.Name);
    }

    [Theory]
    [InlineData("Models.dll", "has the models other, pen-ring. Name one")]
    [InlineData("Models.dll:penring2", "has no model 'penring2'. Did you mean 'pen-ring'?")]
    [InlineData("Parts.dll", "has no model. Add a class")]
    [InlineData("Absent.dll", "There is no file")]
    [InlineData("Absent.csproj", "There is no file")]
    [InlineData("Text.dll", "is not a .NET assembly")]
    [InlineData("", "has no .csproj")]
    public void What_is_not_one_model_is_refused_with_advice(string name, string message)
    {
        File.WriteAllText(At("Text.dll"), "text");
        Assert.Contains(message, Assert.Throws<ModelException>(() => Target.Find(At(name))).Message);
    }

    [Fact]
    public void A_library_that_is_missing_is_named()
    {
        File.Delete(At("Parts.dll"));
        ModelException error = Assert.Throws<ModelException>(() =>
            Target.Find(At("Models.dll:pen-ring")).Bind().Plan(new RunOptions())
        );
        Assert.Contains("'Parts, ", error.Message);
    }

    [Theory]
    [InlineData("0.1.2", "0.1.0", true)]
    [InlineData("0.1.0", "0.1.2", false)]
    [InlineData("0.2.0", "0.1.0", true)]
    [InlineData("1.2.0", "1.1.5", true)]
    [InlineData("2.0.0", "0.1.0", true)]
    [InlineData("1.9.0", "2.0.0", false)]
    public void A_kernel_serves_code_of_every_earlier_version(string have, string wanted, bool serves) =>
        Assert.Equal(serves, Compatibility.Serves(Version.Parse(have), Version.Parse(wanted)));

    public void Dispose() => Directory.Delete(folder, recursive: true);

    private string At(string name) => Path.Combine(folder, name);
}
