using System.Globalization;
using System.Text;
using Warpline.Serialization;

namespace Warpline.Tests.Kernel;

public class ShortestDigitsTests
{
    [Fact]
    public void Every_double_is_written_as_the_platform_writes_it()
    {
        var random = new Random(1);
        var writer = new ByteWriter();
        for (int draw = 0; draw < 400_000; draw++)
        {
            double any = Math.Pow(10, (24 * random.NextDouble()) - 6);
            double round = Math.Round(any, random.Next(8));
            double nearPower = Math.BitDecrement(Math.Pow(random.Next(2) == 0 ? 2 : 10, random.Next(-12, 52)));
            double binary = Math.ScaleB(random.NextInt64(1L << random.Next(1, 54)), -random.Next(60));
            foreach (double number in (double[])[any, -any, round, Math.BitIncrement(round), nearPower, binary])
            {
                writer.Length = 0;
                writer.WriteDigits(number);
                Assert.Equal(number.ToString(CultureInfo.InvariantCulture), Encoding.ASCII.GetString(writer.Written));
            }
        }
    }
}
