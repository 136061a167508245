using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline;

/// <summary>
/// A value written as <c>name(key=value, key=[a, b])</c>. A plain number stands for <c>constant(value=…)</c>.
/// </summary>
internal sealed partial class CallSyntax
{
    private const string Unnamed = "";

    /// <summary>Other words that the field uses for an argument, by the name of the call.</summary>
    private static readonly Dictionary<(string Call, string Word), string> Synonyms = new()
    {
        [("erlang", "shape")] = "k",
        [("erlang", "phases")] = "k",
        [("pareto", "alpha")] = "shape",
        [("pareto", "min")] = "scale",
        [("poisson", "lambda")] = "mean",
        [("poisson", "rate")] = "mean",
        [("discrete", "probabilities")] = "weights",
        [("empirical", Unnamed)] = "file",
        [("trace", Unnamed)] = "file",
    };

    private readonly OrderedDictionary<string, string> arguments = [];

    private CallSyntax(string name) => Name = name;

    /// <summary>In lower case, as are the arguments' names.</summary>
    public string Name { get; }

    public IEnumerable<string> Arguments => arguments.Keys;

    [GeneratedRegex(@"^(?<name>(?>[A-Za-z][\w-]*))(?>\s*)(?:\((?<arguments>.*)\))?$", RegexOptions.Singleline)]
    private static partial Regex Whole { get; }

    [GeneratedRegex(@"^(?<key>(?>[A-Za-z][\w-]*))(?>\s*)=(?<value>.*)$", RegexOptions.Singleline)]
    private static partial Regex Named { get; }

    public double this[string argument] => Get(argument, double.NaN);

    public static CallSyntax Parse(string text)
    {
        if (double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out _))
        {
            return new CallSyntax("constant").With("value", text);
        }

        Match whole = Whole.Match(text.Trim());
        if (!whole.Success)
        {
            throw new ModelException(
                $"Cannot read {InputFile.Quote(text)}. Write a number with a decimal point, or a name with "
                    + "its arguments, such as exponential(mean=2)."
            );
        }

        var call = new CallSyntax(whole.Groups["name"].Value.ToLowerInvariant());
        foreach (string argument in Split(whole.Groups["arguments"].Value, ','))
        {
            Match named = Named.Match(argument);
            if (!named.Success && call.arguments.Count > 0 && !call.Has(Unnamed))
            {
                throw new ModelException(
                    $"{InputFile.Quote(argument)} in {InputFile.Quote(text)} has no name. Name every "
                        + "argument, write decimals with a point, and put a name that has commas in quotes."
                );
            }

            string key = call.NameOf(named.Success ? named.Groups["key"].Value : Unnamed);
            if (key != Unnamed && call.Has(key))
            {
                throw new ModelException($"{InputFile.Quote(text)} gives '{key}' twice. Keep one.");
            }

            call.With(key, named.Success ? named.Groups["value"].Value : argument);
        }

        return call;
    }

    /// <summary>
    /// The trimmed pieces between separators that are outside quotes and brackets. A last, empty piece is left out.
    /// </summary>
    public static List<string> Split(string text, char separator)
    {
        List<string> pieces = [];
        int start = 0;
        int depth = 0;
        char quote = '\0';
        for (int at = 0; at < text.Length; at++)
        {
            char c = text[at];
            if (quote != '\0')
            {
                quote = c == quote ? '\0' : quote;
            }
            else if (c is '"' or '\'' && (at == 0 || !char.IsLetterOrDigit(text[at - 1])))
            {
                // An apostrophe within a word opens no quote.
                quote = c;
            }
            else if (c is '(' or '[')
            {
                depth++;
            }
            else if (c is ')' or ']')
            {
                depth--;
            }
            else if (c == separator && depth <= 0)
            {
                Cut(at);
            }
        }

        if (!text.AsSpan(start).IsWhiteSpace())
        {
            Cut(text.Length);
        }

        return pieces;

        void Cut(int end)
        {
            pieces.Add(text[start..end].Trim());
            start = end + 1;
        }
    }

    public static string Unquote(string text) => text is ['"', .., '"'] or ['\'', .., '\''] ? text[1..^1] : text;

    public bool Has(string argument) => arguments.ContainsKey(argument);

    public CallSyntax With(string argument, string value)
    {
        arguments[NameOf(argument)] = value.Trim();
        return this;
    }

    /// <summary>Gives a normal distribution a min if it has none, so that it can serve for times.</summary>
    public CallSyntax NoLowerThan(double min) =>
        Name == "normal" && !Has("min") && double.IsFinite(min)
            ? With("min", min.ToString(CultureInfo.InvariantCulture))
            : this;

    public T Get<T>(string argument, T otherwise)
    {
        if (!arguments.TryGetValue(argument, out string? text))
        {
            return otherwise;
        }

        Type type = Nullable.GetUnderlyingType(typeof(T)) ?? typeof(T);
        return (T)PlainValue.Parse($"The {argument} of {Name}", type, Unquote(text));
    }

    public void CheckArguments(IEnumerable<string> known, string usage)
    {
        if (Has(Unnamed))
        {
            throw new ModelException($"The arguments of {Name} need their names. {usage}");
        }

        if (Arguments.Except(known).FirstOrDefault() is { } unknown)
        {
            throw new ModelException(
                $"{Name} has no argument {InputFile.Quote(unknown)}. {Names.Suggest(unknown, known)}"
            );
        }
    }

    public override string ToString() =>
        $"{Name}({string.Join(", ", arguments.Select(argument => $"{argument.Key}={argument.Value}"))})";

    private string NameOf(string word) =>
        Synonyms.GetValueOrDefault((Name, word.ToLowerInvariant()), word.ToLowerInvariant());
}
