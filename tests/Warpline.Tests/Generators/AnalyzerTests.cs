using System.Globalization;
using Microsoft.CodeAnalysis;

namespace Warpline.Tests.Generators;

/// <summary>A line that ends in a comment with a rule's id must get that diagnostic, and no other line any.</summary>
public class AnalyzerTests
{
    [Fact]
    public Task Statics_that_can_change_are_named() =>
        AssertMarkedAsync(
            """
            partial class A : Component
            {
                const int Step = 2;
                static readonly int[] Table = [1, 2];
                static readonly List<int> Log = [];
                static readonly ImmutableList<int> Fixed = [1];
                static int counter;
                [Constant] static double promised = 1;
                static int Scale { get; set; }
                double sum;

                [Inport] void In()
                {
                    sum += Step + Table[0] + Log.Count + Fixed.Add(1).Count + promised;
                    sum += TimeSpan.Zero.Ticks + nameof(counter).Length;
                    counter++; // WL101
                    sum += Scale; // WL101
                    Table[0] = 3; // WL101
                    Log.Add(1); // WL101
                    Interlocked.Increment(ref Table[1]); // WL101
                }
            }
            """
        );

    [Fact]
    public Task The_wall_clock_and_unseeded_numbers_are_named() =>
        AssertMarkedAsync(
            """
            partial class A : Component
            {
                long sum = Environment.TickCount64; // WL102

                [Inport] void In(string text)
                {
                    sum += Random.Next(3) + (long)Now + DateTime.UnixEpoch.Ticks + sum.GetHashCode();
                    sum += DateTime.UtcNow.Ticks; // WL102
                    sum += System.Diagnostics.Stopwatch.GetTimestamp(); // WL102
                    sum += System.Random.Shared.Next(); // WL103
                    sum += new System.Random(1).Next(); // WL103
                    sum += Guid.NewGuid().Version; // WL103
                    sum += text.GetHashCode(); // WL103
                }

                public override int GetHashCode() => HashCode.Combine(sum);
            }

            class M : Model
            {
                public override void Build(ModelBuilder model)
                {
                    model.Until = new Random((int)model.Seed).Next();
                    model.Until = new Random().Next(); // WL103
                }
            }
            """
        );

    [Fact]
    public Task Io_is_named_only_where_it_may_be_rolled_back() =>
        AssertMarkedAsync(
            """
            partial class A : Component
            {
                public A() => Console.WriteLine();
                protected override void Start() => Greet();
                void Greet() => Console.WriteLine();

                [Inport] void In()
                {
                    Console.WriteLine(); // WL104
                    Save(Path.GetFileName("a"));
                }

                void Save(string path) => File.WriteAllText(path, ""); // WL104
            }

            [Conservative] partial class Printer : Component { [Inport] void In() => Console.WriteLine(); }
            partial class Derived : Printer { [Timer] void Flush() => Console.Out.Flush(); }
            """
        );

    [Fact]
    public Task Code_that_a_handler_calls_is_searched_too() =>
        AssertMarkedAsync(
            """
            static class Helpers
            {
                static int next;
                public static int Fresh<T>() => Inner;
                public static long Unused() => DateTime.Now.Ticks + next;
                static int Inner => next++; // WL101
            }

            partial class A : Component { [Inport] void In() => _ = Helpers.Fresh<int>(); }
            """
        );

    [Fact]
    public Task Payloads_that_can_change_are_named() =>
        AssertMarkedAsync(
            """
            record Good(string Text, ImmutableArray<int> Numbers, Good? Next) { public int Extra { get; init; } }
            record struct Copied(int Count, string Text);
            class Settable { public int Count { get; set; } }
            record Deep(ImmutableArray<Settable> Items);
            [Immutable] record Promised(int[] Numbers);

            partial class A<T> : Component
            {
                [Outport] private partial Outport<Good> Fine { get; }
                [Outport] private partial OutportArray<int[]> Arrays { get; } // WL105
                [Inport] void One(int index, (Copied, T) pair) { }
                [Inport] void Two(Promised promised) { }
                [Inport] void Three(ReadOnlySpan<Deep> set) { } // WL105
                [Inport] void Four(List<int> list) { } // WL105
                [Timer] void Five(Settable value) { } // WL105
            }
            """
        );

    [Fact]
    public async Task The_platforms_logarithm_gets_only_a_hint()
    {
        const string Source = """
            partial class A : Component { [Inport] void In(double x) => _ = Math.Log(Math.Sqrt(PortableMath.Exp(x))); }
            """;
        Diagnostic found = Assert.Single(await Compiler.DiagnoseAsync(Source));
        Assert.Equal(("WL106", DiagnosticSeverity.Info), (found.Id, found.Severity));
        Assert.Contains("PortableMath.Log", found.GetMessage(CultureInfo.InvariantCulture));
    }

    private static async Task AssertMarkedAsync(string source)
    {
        const int IdLength = 5;
        IEnumerable<(int Line, string Id)> expected = source
            .Split('\n')
            .Index()
            .Where(line => line.Item.Contains("// WL", StringComparison.Ordinal))
            .Select(line => (line.Index, line.Item[^IdLength..]));

        Diagnostic[] found = await Compiler.DiagnoseAsync(source);

        Assert.Equal(expected, found.Select(one => (one.Location.GetLineSpan().StartLinePosition.Line, one.Id)));
    }
}
