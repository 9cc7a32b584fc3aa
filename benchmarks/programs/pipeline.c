/* Finds edges in a series of signals, in stages that each fill a temporary array. It has no hints.
 */
#include "arrays.h"

#include <math.h>

static void acquire(long count, long frame, double *signal) {
  for (long i = 0; i < count; i++)
    signal[i] = (int)((i * 37 + frame * 11) & 1023);
}

static void smooth(long count, const double *signal, double *smoothed) {
  for (long i = 0; i < count - 2; i++)
    smoothed[i] = 0.25 * (signal[i] + 2 * signal[i + 1] + signal[i + 2]);
}

static void differentiate(long count, const double *smoothed, double *slope) {
  for (long i = 0; i < count - 1; i++)
    slope[i] = smoothed[i + 1] - smoothed[i];
}

static void rectify(long count, const double *slope, double *strength) {
  for (long i = 0; i < count; i++)
    strength[i] = fabs(slope[i]);
}

static long countEdges(long count, const double *strength) {
  long edges = 0;
  for (long i = 0; i < count; i++)
    edges += strength[i] > 100;
  return edges;
}

int main(int argc, char **argv) {
  requireArguments(argc, 2, "pipeline SAMPLES FRAMES");
  const long count = numberFrom(argv[1], 4, 1L << 40);
  const long frames = positiveNumber(argv[2]);
  double *signal = NEW_ARRAY(double, count);
  double *smoothed = NEW_ARRAY(double, count);
  double *slope = NEW_ARRAY(double, count);
  double *strength = NEW_ARRAY(double, count);
  for (long frame = 0; frame < frames; frame++) {
    acquire(count, frame, signal);
    smooth(count, signal, smoothed);
    differentiate(count - 2, smoothed, slope);
    rectify(count - 3, slope, strength);
    printf(frame > 0 ? " %ld" : "%ld", countEdges(count - 3, strength));
  }
  printf("\n");
  free(signal);
  free(smoothed);
  free(slope);
  free(strength);
  return 0;
}
