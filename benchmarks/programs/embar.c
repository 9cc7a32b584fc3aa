/* EMBAR, the NAS Monte Carlo problem: stores uniform random numbers, then turns pairs of them into
 * Gaussian deviates and tallies those by square rings. */
#include "nas.h"

enum { Seed = 271828183, Rings = 10 };

static const struct Problem {
  long pairs;
  double sumX, sumY;
} problems[ClassCount] = {
    {1L << 24, -3.247834652034740e+3, -6.958407078382297e+3},
    {1L << 25, -2.863319731645753e+3, -6.320053679109499e+3},
    {1L << 28, -4.295875165629892e+3, -1.580732573678431e+4},
    {1L << 30, 4.033815542441498e+4, -2.660669192809235e+4},
    {1L << 32, 4.764367927995374e+4, -8.084072988043731e+4},
};

int main(int argc, char **argv) {
  requireArguments(argc, 1, "embar CLASS|PAIRS");
  const int class = classOf(argv[1]);
  const long pairs = class != NoClass ? problems[class].pairs : positiveNumber(argv[1]);
  double *uniform = NEW_ARRAY(double, 2 * pairs);
  uint64_t state = Seed;
  for (long i = 0; i < 2 * pairs; i++)
    uniform[i] = nextRandom(&state);

  double sumX = 0;
  double sumY = 0;
  long inRing[Rings] = {0};
  for (long i = 0; i < pairs; i++) {
    const double x = 2 * uniform[2 * i] - 1;
    const double y = 2 * uniform[2 * i + 1] - 1;
    const double square = x * x + y * y;
    if (square > 1)
      continue;
    const double scale = sqrt(-2 * log(square) / square);
    inRing[(int)(fmax(fabs(x), fabs(y)) * scale)]++;
    sumX += x * scale;
    sumY += y * scale;
  }

  long accepted = 0;
  for (int ring = 0; ring < Rings; ring++)
    accepted += inRing[ring];
  verifyClose("the share of pairs in the circle", (double)accepted / (double)pairs, M_PI / 4,
              3 / sqrt((double)pairs));
  if (class != NoClass) {
    verifyClose("the sum of X", sumX, problems[class].sumX, 1e-8);
    verifyClose("the sum of Y", sumY, problems[class].sumY, 1e-8);
  }
  printf("%.17g %.17g\n", sumX, sumY);
  free(uniform);
  return 0;
}
