using System.Reflection;
using Warpline.Bundles;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Targets;

/// <summary>
/// A user's own model: the path of an assembly, a project or a project's folder, with <c>:NAME</c> to choose among
/// several.
/// </summary>
internal sealed record CodeTarget(string Location, string? Name)
{
    /// <summary>Null if the text is not meant as code.</summary>
    public static CodeTarget? Parse(string text)
    {
        if (IsCode(text))
        {
            return new CodeTarget(text, Name: null);
        }

        int colon = text.LastIndexOf(':');
        return colon > 0 && IsCode(text[..colon]) ? new CodeTarget(text[..colon], text[(colon + 1)..]) : null;
    }

    /// <summary>The assembly's file. A project is built for it.</summary>
    public string AssemblyPath()
    {
        string path = Source();
        return HasExtension(path, ".csproj") ? ProjectBuild.Run(path) : path;
    }

    public Type Load()
    {
        string path = Source();
        Type[] models = ModelsIn(AssemblyPath());
        string[] names = [.. models.Select(Model.NameOf)];
        Type[] meant = Name is null ? models : Array.FindAll(models, HasName);
        return meant switch
        {
            [var only] => only,
            _ when models.Length == 0 => throw new ModelException(
                $"{path} has no model. Add a class that derives from Warpline.Model."
            ),
            [] => throw new ModelException($"{path} has no model '{Name}'. {Names.Suggest(Name!, names)}"),
            _ when Name is null => throw new ModelException(
                $"{path} has the models {string.Join(", ", names)}. Name one, as in \"{Location}:{names[0]}\"."
            ),
            _ => throw new ModelException(
                $"{path} has several models named '{Name}'. Name the class, as in \"{Location}:{meant[0].FullName}\"."
            ),
        };
    }

    private bool HasName(Type model) =>
        Model.NameOf(model).Equals(Name, StringComparison.OrdinalIgnoreCase)
        || model.FullName == Name
        || model.Name == Name;

    /// <summary>The file of the assembly or the project.</summary>
    private string Source()
    {
        string path = Directory.Exists(Location) ? ProjectBuild.FindIn(Location) : Location;
        return File.Exists(path) ? path : throw Files.Missing(path);
    }

    private static bool HasExtension(string path, string extension) =>
        path.EndsWith(extension, StringComparison.OrdinalIgnoreCase);

    private static bool IsCode(string path) =>
        HasExtension(path, ".dll")
        || HasExtension(path, ".exe")
        || HasExtension(path, ".csproj")
        || Directory.Exists(path);

    private static Type[] ModelsIn(string path)
    {
        try
        {
            Assembly assembly = LocalCode.Open(path);
            Compatibility.Check(assembly);
            return [.. Target.ModelsIn(assembly)];
        }
        catch (BadImageFormatException)
        {
            throw new ModelException(
                $"{path} is not a .NET assembly that can be run. "
                    + "Name the .dll that the build put under bin/, or the project."
            );
        }
        catch (Exception error) when (error is ReflectionTypeLoadException or IOException or TypeLoadException)
        {
            Exception cause = (error as ReflectionTypeLoadException)?.LoaderExceptions.FirstOrDefault() ?? error;
            string why = cause.Message.Trim();
            throw new ModelException(
                $"{path} cannot be loaded: {why} Put the assemblies that it uses beside it, or name its project."
            );
        }
    }
}
