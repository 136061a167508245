namespace Warpline.Tests.States;

/// <summary>A map or a set may lose items while it is enumerated, as a Dictionary may.</summary>
public class RemovalTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(-3)]
    [InlineData(40)]
    public void Every_key_that_is_not_removed_first_is_visited_once(int offset)
    {
        Map<int, int> map = [];
        StateSet<int> set = [];
        foreach (int key in Enumerable.Range(0, 100))
        {
            map[key] = key;
            set.Add(key);
        }

        AssertVisits(map.Keys, map.Remove, offset);
        AssertVisits(set, set.Remove, offset);
    }

    private static void AssertVisits(IEnumerable<int> keys, Func<int, bool> remove, int offset)
    {
        HashSet<int> unvisited = [.. keys];
        foreach (int key in keys)
        {
            Assert.True(unvisited.Remove(key));
            remove(key + offset);
            unvisited.Remove(key + offset);
        }

        Assert.Empty(unvisited);
    }
}
