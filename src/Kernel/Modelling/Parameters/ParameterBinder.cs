namespace Warpline;

/// <summary>A parameter's value as text. <paramref name="Origin"/> says where it was written, such as "clinic.conf, line 4".</summary>
internal sealed record Setting(string Key, string Value, string? Origin = null);

/// <summary>Gives a model its parameters.</summary>
internal static class ParameterBinder
{
    /// <summary>Applies settings; a later one overrides an earlier. Every file that they name is opened here.</summary>
    public static void Bind(Model model, IReadOnlyList<Setting> settings, Func<Setting, string, InputFile> open)
    {
        foreach (Setting setting in settings.GroupBy(s => s.Key, StringComparer.OrdinalIgnoreCase).Select(same => same.Last()))
        {
            try
            {
                Parameter.Find(model, setting.Key).Set(model, setting.Value, path => open(setting, path));
            }
            catch (ModelException error) when (setting.Origin is not null)
            {
                throw new ModelException($"{setting.Origin}: {error.Message}");
            }
        }
    }
}
