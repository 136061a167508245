using System.Globalization;
using System.Text;
using CsCheck;

namespace Warpline.Tests.Models;

/// <summary>Gives readers a sample as people save it, and as accidents leave it.</summary>
internal static class SavedFiles
{
    private static readonly Dictionary<string, Func<string, byte[]>> Savers = new()
    {
        ["BOM"] = text => Encoding.UTF8.GetBytes('\uFEFF' + text),
        ["UTF-16"] = text => Encoding.Unicode.GetBytes('\uFEFF' + text),
        ["UTF-16 big-endian"] = text => Encoding.BigEndianUnicode.GetBytes('\uFEFF' + text),
        ["UTF-16 with no BOM"] = Encoding.Unicode.GetBytes,
        ["Windows-1252"] = CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetBytes,
        ["CRLF"] = text => Encoding.UTF8.GetBytes(text.ReplaceLineEndings("\r\n")),
        ["CR"] = text => Encoding.UTF8.GetBytes(text.ReplaceLineEndings("\r")),
        ["upper case"] = text => Encoding.UTF8.GetBytes(KeepXmlDeclaration(text, text.ToUpperInvariant())),
        ["lower case"] = text => Encoding.UTF8.GetBytes(text.ToLowerInvariant()),
        ["blank rows"] = text => Encoding.UTF8.GetBytes("\n \n" + text.ReplaceLineEndings(" \n\t\n")),
        ["no last line end"] = text => Encoding.UTF8.GetBytes(text.TrimEnd()),
    };

    public static TheoryData<string> Forms => [.. Savers.Keys];

    /// <summary>
    /// A locale that writes numbers and dates unlike any file. The tests run with no locale data, so it is made here.
    /// </summary>
    public static CultureInfo Foreign =>
        new("", useUserOverride: false)
        {
            NumberFormat =
            {
                NumberDecimalSeparator = ",",
                NumberGroupSeparator = ".",
                NegativeSign = "~",
            },
            DateTimeFormat =
            {
                DateSeparator = ".",
                TimeSeparator = "h",
                ShortDatePattern = "dd.MM.yyyy",
            },
        };

    public static InputFile Sample(string name) => Repository.File($"models/samples/{name}");

    public static InputFile SavedAs(this InputFile file, string form) => new(file.Name, Savers[form](file.ReadText()));

    /// <summary>Mangles a sample in seeded ways. Each must be read, or refused by name, and both must happen.</summary>
    public static void AssertSurvivesMangling(InputFile sample, Action<InputFile> read, int rounds = 1500)
    {
        byte[] original = sample.Contents.ToArray();
        Gen<byte> any = Gen.OneOf(
            Gen.Byte,
            Gen.Char["[]()<>\"=,;:#&/-.e019 \n"].Select(c => (byte)c),
            Gen.Int[0, original.Length - 1].Select(at => original[at])
        );
        var edits = Gen.Select(
            Gen.Int[0, 4],
            Gen.Int[0, original.Length],
            Gen.Int[0, original.Length],
            Gen.Int[1, 40],
            any
        ).Array[1, 4];
        int refused = 0;

        // Sample's own seed fixes only its first round, so the generator is driven directly.
        var random = new PCG(1, 2024);
        for (int round = 0; round < rounds; round++)
        {
            List<byte> bytes = [.. original];
            foreach ((int kind, int place, int from, int length, byte value) in edits.Generate(random, null, out _))
            {
                int at = Math.Min(place, bytes.Count);
                if (kind == 0)
                {
                    bytes.Insert(at, value);
                }
                else if (kind == 1)
                {
                    bytes.RemoveRange(at, Math.Min(length, bytes.Count - at));
                }
                else if (kind == 2)
                {
                    bytes.InsertRange(at, original.Skip(from).Take(length));
                }
                else if (kind == 3 && at < bytes.Count)
                {
                    bytes[at] = value;
                }
                else if (length < 10)
                {
                    bytes.RemoveRange(at, bytes.Count - at);
                }
            }

            Exception? error = Record.Exception(() => read(new InputFile(sample.Name, bytes.ToArray())));
            if (error is null)
            {
                continue;
            }

            refused++;
            Assert.True(
                error is ModelException && error.Message.Contains(sample.Name, StringComparison.Ordinal),
                $"Round {round}: {error}\n{Encoding.UTF8.GetString([.. bytes])}"
            );
        }

        Assert.InRange(refused, 1, rounds - 1);
    }

    public static void AssertRefused(string message, Action action) =>
        Assert.Contains(message, Assert.Throws<ModelException>(action).Message, StringComparison.Ordinal);

    // XML itself fixes the case of these words.
    private static string KeepXmlDeclaration(string text, string changed) =>
        text.StartsWith("<?xml", StringComparison.Ordinal)
            ? text[..text.IndexOf('\n')] + changed[text.IndexOf('\n')..]
            : changed;
}
