using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Cidl;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Commands;

internal static class CidlCommand
{
    private static readonly Argument<string> Source = new("FILE") { Description = "Component interfaces, in CIDL." };
    private static readonly Option<string> Out = OptionFactory.Text(
        "--out",
        "FILE.cs",
        "Write the C# to a new file. Default: standard output."
    );
    private static readonly Option<string> Namespace = OptionFactory.Text(
        "--namespace",
        "NAME",
        "The namespace of the classes. Default: none."
    );

    public static Command Create()
    {
        var command = new Command("cidl", "Turn component interfaces in CIDL into C# skeletons.")
        {
            Source,
            Out,
            Namespace,
        };
        command.SetAction(Translate);
        return command;
    }

    private static void Translate(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(Source);
        string? target = parsed.GetValue(Out);
        string? namespaceName = parsed.GetValue(Namespace);
        if (namespaceName is not null && !Spelling.IsNamespace(namespaceName))
        {
            throw new ModelException(
                $"--namespace takes a C# name such as Acme.Radio, not {InputFile.Quote(namespaceName)}."
            );
        }

        var file = new InputFile(path, Files.Read(path));
        Description description = new Parser(file).Read();
        string code = new Skeleton(description).Write(namespaceName);
        if (target is not null)
        {
            WriteNewFile(target, code);
        }

        if (Terminal.IsJson)
        {
            Terminal.Json(
                new JsonObject
                {
                    ["components"] = new JsonArray([
                        .. description.Components.Select(component => Spelling.Pascal(component.Name)),
                    ]),
                    ["file"] = target,
                    ["source"] = code,
                }
            );
        }
        else if (target is null)
        {
            Array.ForEach(code.TrimEnd('\n').Split('\n'), Terminal.Line);
        }
        else
        {
            Terminal.Note($"Wrote {target}.");
        }
    }

    /// <summary>A skeleton is there to be filled in, so a second run must not overwrite that work.</summary>
    private static void WriteNewFile(string path, string code)
    {
        if (path.Length == 0 || Path.Exists(path))
        {
            throw new ModelException(
                $"--out needs the name of a new file, and '{path}' is not. Choose another name, or delete the file."
            );
        }

        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        File.WriteAllText(path, code);
    }
}
