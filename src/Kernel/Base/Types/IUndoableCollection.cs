namespace Warpline.Types;

/// <summary>A collection that logs its own changes, as the code that copies state sees it.</summary>
internal interface IUndoableCollection
{
    /// <summary>The array that holds its items. Unused elements have the default value.</summary>
    Array Storage { get; }

    /// <summary>
    /// Its fields have been overwritten from outside, so it must drop whatever it has derived from them.
    /// </summary>
    void OnOverwritten();

    /// <summary>It is a memberwise copy of another collection, and must forget that one's log.</summary>
    void OnCloned();
}
