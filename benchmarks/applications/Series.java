import java.util.Arrays;
import java.util.SplittableRandom;

/** Smooths and sorts time series of a million samples each. The argument is their number. */
public class Series {
  public static void main(String[] arguments) {
    final double[][] series = new double[Integer.parseInt(arguments[0])][1_000_000];
    final SplittableRandom random = new SplittableRandom(1);
    for (double[] samples : series)
      Arrays.setAll(samples, index -> random.nextGaussian());
    for (int pass = 0; pass < 4; pass++)
      for (double[] samples : series)
        for (int index = 1; index < samples.length; index++)
          samples[index] = 0.7 * samples[index - 1] + 0.3 * samples[index];
    double medians = 0;
    for (int index = 0; index < series.length; index += 4) {
      Arrays.sort(series[index]);
      medians += series[index][series[index].length / 2];
    }
    System.out.println(medians);
  }
}
