namespace Warpline.Models;

/// <summary>
/// Reads test vectors: a line of 0s and 1s for each cycle, which spaces, commas and the like may separate.
/// </summary>
internal static class VectorReader
{
    public static string[] Read(InputFile file, int inputs)
    {
        List<string> vectors = [];
        foreach ((string text, int line) in file.Statements())
        {
            string bits = string.Concat(text.Where(c => c is not (',' or ';' or '_' or '"') && !char.IsWhiteSpace(c)));
            if (bits.Length == 0)
            {
                continue;
            }

            if (bits.AsSpan().ContainsAnyExcept('0', '1'))
            {
                throw file.Error(
                    line,
                    $"A vector has only 0s and 1s, unlike {text.Quoted()}. Start a comment or a header with #."
                );
            }

            if (bits.Length != inputs)
            {
                throw file.Error(
                    line,
                    $"This vector has {bits.Length} bits, but the circuit has {inputs} inputs. "
                        + "Give one bit for each INPUT, leading zeros too."
                );
            }

            vectors.Add(bits);
        }

        return vectors.Count > 0
            ? [.. vectors]
            : throw new ModelException(
                $"{file.Name} has no vectors. Write a line of {inputs} 0s and 1s for each cycle."
            );
    }
}
