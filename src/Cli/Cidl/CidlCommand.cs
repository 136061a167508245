using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Commands;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;

namespace Warpline.Cli.Cidl;

internal static class CidlCommand
{
    private static readonly Argument<string> Source = new("FILE") { Description = "Component interfaces, in CIDL." };
    private static readonly Option<string> Out = CommonOptions.Text(
        "--out",
        "FILE.cs",
        "Write the C# to a new file. Default: standard output."
    );
    private static readonly Option<string> Namespace = CommonOptions.Text(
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
        string? space = parsed.GetValue(Namespace);
        if (space is not null && !Spelling.IsNamespace(space))
        {
            throw new ModelException($"--namespace takes a C# name such as Acme.Radio, not {InputFile.Quote(space)}.");
        }

        Description description = new Parser(new InputFile(path, Files.Read(path))).Read();
        string code = new Skeleton(description).Write(space);
        if (target is not null)
        {
            // A skeleton is there to be filled in, so a second run must not wipe out that work.
            if (target.Length == 0 || Path.Exists(target))
            {
                throw new ModelException(
                    $"--out needs the name of a new file, and '{target}' is not. "
                        + $"Choose another name, or delete the file."
                );
            }

            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(target))!);
            File.WriteAllText(target, code);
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
}
