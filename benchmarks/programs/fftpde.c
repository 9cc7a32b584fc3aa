/* FFTPDE, the NAS diffusion problem: transforms a random complex field, then for each time step
 * damps the spectrum and transforms it back. */
#include "nas.h"

/* Lines are transformed this many abreast, in a tile that fits the processor's cache. */
enum { Lanes = 16, LongestLine = 1024, ChecksumPoints = 1024 };

static const double Diffusivity = 1e-6;

typedef struct {
  double re, im;
} Complex;

static const struct Problem {
  long nx, ny, nz;
  int steps;
  Complex lastChecksum;
} problems[ClassCount] = {
    {64, 64, 64, 6, {5.542683411902e+02, 4.932597244941e+02}},
    {128, 128, 32, 6, {5.504159734538e+02, 5.239212247086e+02}},
    {256, 256, 128, 6, {5.091487099959e+02, 5.107917842803e+02}},
    {512, 256, 256, 20, {5.124146770029e+02, 5.115744692211e+02}},
    {512, 512, 512, 20, {5.129714421109e+02, 5.123465164008e+02}},
};

typedef struct {
  double re[Lanes], im[Lanes];
} TileRow;

static Complex roots[LongestLine / 2];
static TileRow tile[LongestLine];

/* Radix 2 by decimation in frequency, which leaves the rows in bit-reversed order. */
static void transformTile(long length, double sign) {
  for (long half = length / 2; half > 0; half /= 2)
    for (long first = 0; first < length; first += 2 * half)
      for (long k = 0; k < half; k++) {
        const Complex root = roots[k * (LongestLine / 2 / half)];
        TileRow *upper = &tile[first + k];
        TileRow *lower = &tile[first + k + half];
        for (int lane = 0; lane < Lanes; lane++) {
          const double re = upper->re[lane] - lower->re[lane];
          const double im = upper->im[lane] - lower->im[lane];
          upper->re[lane] += lower->re[lane];
          upper->im[lane] += lower->im[lane];
          lower->re[lane] = re * root.re - im * sign * root.im;
          lower->im[lane] = im * root.re + re * sign * root.im;
        }
      }
}

static uint32_t reverseBits(uint32_t bits) {
  bits = (bits & 0x55555555) << 1 | (bits >> 1 & 0x55555555);
  bits = (bits & 0x33333333) << 2 | (bits >> 2 & 0x33333333);
  return __builtin_bswap32((bits & 0x0f0f0f0f) << 4 | (bits >> 4 & 0x0f0f0f0f));
}

/* One dimension of the field: how many points it has, and how far apart they are. */
struct Axis {
  long count, stride;
};

/* Transforms every line that runs `along`, in tiles that lie `across`. */
static void transformLines(Complex *field, struct Axis along, struct Axis across, struct Axis outer,
                           double sign) {
  const int unusedBits = 32 - __builtin_ctzl(along.count);
  for (long slab = 0; slab < outer.count; slab++)
    for (long first = 0; first < across.count; first += Lanes) {
      Complex *lines = field + slab * outer.stride + first * across.stride;
      for (long k = 0; k < along.count; k++)
        for (int lane = 0; lane < Lanes; lane++) {
          tile[k].re[lane] = lines[k * along.stride + lane * across.stride].re;
          tile[k].im[lane] = lines[k * along.stride + lane * across.stride].im;
        }
      transformTile(along.count, sign);
      for (long k = 0; k < along.count; k++) {
        const TileRow *row = &tile[reverseBits(k) >> unusedBits];
        for (int lane = 0; lane < Lanes; lane++)
          lines[k * along.stride + lane * across.stride] = (Complex){row->re[lane], row->im[lane]};
      }
    }
}

static void transform(const struct Problem *problem, Complex *field, double sign) {
  const struct Axis x = {problem->nx, 1};
  const struct Axis y = {problem->ny, x.count};
  const struct Axis z = {problem->nz, x.count * y.count};
  transformLines(field, x, y, z, sign);
  transformLines(field, y, x, z, sign);
  transformLines(field, z, x, y, sign);
}

static double damping(long index, long count, int step) {
  const double frequency = (double)(index < count / 2 ? index : index - count);
  return exp(-4 * Diffusivity * M_PI * M_PI * frequency * frequency * step);
}

static void evolve(const struct Problem *problem, int step, const Complex *spectrum,
                   Complex *field) {
  const long nx = problem->nx;
  const long ny = problem->ny;
  const long nz = problem->nz;
  double alongX[LongestLine];
  for (long i = 0; i < nx; i++)
    alongX[i] = damping(i, nx, step) / (double)(nx * ny * nz);
  for (long k = 0; k < nz; k++)
    for (long j = 0; j < ny; j++) {
      const double ofRow = damping(k, nz, step) * damping(j, ny, step);
      for (long i = 0; i < nx; i++) {
        const long at = (k * ny + j) * nx + i;
        field[at] =
            (Complex){spectrum[at].re * ofRow * alongX[i], spectrum[at].im * ofRow * alongX[i]};
      }
    }
}

static Complex checksumOf(const struct Problem *problem, const Complex *field) {
  Complex sum = {0, 0};
  for (long point = 1; point <= ChecksumPoints; point++) {
    const long row = 5 * point % problem->nz * problem->ny + 3 * point % problem->ny;
    sum.re += field[row * problem->nx + point % problem->nx].re;
    sum.im += field[row * problem->nx + point % problem->nx].im;
  }
  return sum;
}

int main(int argc, char **argv) {
  requireArguments(argc, 1, "fftpde CLASS|SIDE");
  const int class = classOf(argv[1]);
  struct Problem problem = problems[class != NoClass ? class : 0];
  if (class == NoClass)
    problem.nx = problem.ny = problem.nz = powerOfTwo(argv[1], Lanes, LongestLine);
  const long points = problem.nx * problem.ny * problem.nz;
  for (int k = 0; k < LongestLine / 2; k++)
    roots[k] = (Complex){cos(2 * M_PI * k / LongestLine), sin(2 * M_PI * k / LongestLine)};

  Complex *spectrum = NEW_ARRAY(Complex, points);
  Complex *field = NEW_ARRAY(Complex, points);
  uint64_t state = UsualSeed;
  double heat = 0;
  for (long i = 0; i < points; i++) {
    spectrum[i].re = nextRandom(&state);
    spectrum[i].im = nextRandom(&state);
    heat += spectrum[i].re;
  }
  transform(&problem, spectrum, 1);

  Complex checksum = {0, 0};
  for (int step = 1; step <= problem.steps; step++) {
    evolve(&problem, step, spectrum, field);
    transform(&problem, field, -1);
    checksum = checksumOf(&problem, field);
    printf("%.17g %.17g\n", checksum.re, checksum.im);
  }

  double heatLeft = 0;
  for (long i = 0; i < points; i++)
    heatLeft += field[i].re;
  verifyClose("the field's sum", heatLeft, heat, 1e-9);
  if (class != NoClass) {
    verifyClose("the checksum's real part", checksum.re, problem.lastChecksum.re, 1e-12);
    verifyClose("the checksum's imaginary part", checksum.im, problem.lastChecksum.im, 1e-12);
  }
  free(spectrum);
  free(field);
  return 0;
}
