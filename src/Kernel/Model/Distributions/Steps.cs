namespace Warpline.Randomness;

/// <summary>
/// Time cut into steps of one length, from 0. The start of a step is in that step, however it is rounded.
/// </summary>
internal readonly record struct Steps(double Length)
{
    public double StartOf(long number) => number * Length;

    public long NumberAt(double time)
    {
        long number = (long)(time / Length);
        if (StartOf(number + 1) <= time)
        {
            return number + 1;
        }

        return StartOf(number) > time ? number - 1 : number;
    }
}
