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
                    sum += new System.Random(1).Next();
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
    public Task What_cannot_be_saved_is_named() =>
        AssertMarkedAsync(
            """
            class Job { public List<int> Hops = []; public Job? Next = null; }
            class Logged { public List<TextWriter> Logs = []; }

            partial class A<T> : Component
            {
                readonly Dictionary<string, Job> jobs = [];
                readonly Logged logged = new(); // WL109
                [Constant] readonly StringWriter promised = new();
                public B? Neighbour { get; set; } // WL109
                public A<T>? Self { get; set; }
                [Outport] private partial OutportArray<int[]> Arrays { get; }
                [Outport] private partial Outport<Logged> Logs { get; } // WL109
                [Inport] void One(int index, (Job, T) pair) => _ = (jobs, logged, promised);
                [Inport] void Two(ReadOnlySpan<Task> set) { } // WL109
            }

            [Conservative] partial class B : Component { public readonly Logged Logged = new(); }
            """
        );

    [Fact]
    public Task Hash_codes_and_orders_that_differ_between_processes_are_named() =>
        AssertMarkedAsync(
            """
            record Key(int Id);
            record struct Pair(int A, long B);
            class Mixed { public override int GetHashCode() => HashCode.Combine(1, 2); } // WL103
            class OnlyInTables { public override int GetHashCode() => HashCode.Combine(1, 2); }

            partial class A : Component
            {
                static readonly System.Random Shared = new(1);
                readonly System.Random own = new(1);
                readonly ImmutableDictionary<string, int> byName = ImmutableDictionary<string, int>.Empty;
                readonly ImmutableHashSet<int> numbers = [];
                readonly Dictionary<OnlyInTables, int> plain = [];
                long sum;

                [Inport] void In(int n)
                {
                    sum += (n, n).GetHashCode(); // WL103
                    sum += new Key(n).GetHashCode(); // WL103
                    sum += n.GetHashCode() + new Pair(n, n).GetHashCode() + new Mixed().GetHashCode() + own.Next();
                    sum += Shared.Next(); // WL101
                    foreach (var entry in byName) sum += entry.Value; // WL107
                    sum += byName.Values.First(); // WL107
                    sum += byName["a"] + byName.Count + byName.Keys.Order().First().Length;
                    sum += numbers.First() + plain.Values.First();
                }
            }
            """
        );

    [Fact]
    public Task A_message_that_is_compared_by_reference_is_named() =>
        AssertMarkedAsync(
            """
            class Job { public int Id = 1; public Phase Phase = Phase.Idle; }
            record Order(int Id, ImmutableArray<int> Items);
            record Ticket(int Id, string Name);
            class Phase { public static readonly Phase Idle = new(); }

            partial class A : Component
            {
                readonly List<Job> jobs = [];
                readonly Map<Order, int> orders = [];
                readonly HashSet<Ticket> tickets = [];
                Phase phase = Phase.Idle;
                bool found;

                [Inport] void One(Job job)
                {
                    found = jobs.Remove(job); // WL108
                    found = jobs.Any(known => known == job); // WL108
                    jobs.Add(job);
                    found = job == null || job.Phase == phase || jobs.Any(known => known.Id == job.Id);
                }

                [Inport] void Two(object message)
                {
                    if (message is Order order) found = orders.ContainsKey(order); // WL108
                    if (message is Ticket ticket) found = tickets.Add(ticket);
                }

                [Timer] void Done(Job job) => found = jobs.Remove(job) || found;
            }
            """
        );

    [Fact]
    public Task Recursion_with_no_check_of_the_stack_is_named() =>
        AssertMarkedAsync(
            """
            partial class A : Component
            {
                protected override void Start() => Built(3);
                [Inport] void In(int n) => _ = Find(n) + Checked(n) + Even(n);
                int Built(int n) => n == 0 ? 0 : Built(n - 1);
                int Find(int n) => n == 0 ? 0 : Find(n - 1); // WL110
                int Even(int n) => n == 0 ? 1 : Odd(n - 1); // WL110
                int Odd(int n) => n == 0 ? 0 : Even(n - 1); // WL110
                int Checked(int n)
                {
                    System.Runtime.CompilerServices.RuntimeHelpers.EnsureSufficientExecutionStack();
                    return n == 0 ? 0 : Checked(n - 1);
                }
            }

            [Conservative] partial class B : Component { [Inport] void In(int n) => In(n - 1); }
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
