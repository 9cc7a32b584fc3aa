// Each thread has its own floating-point flags. The first must see an overflow only if it is in
// that thread's own rows, also when another file tests for it.
// RUN: export OMP_NUM_THREADS=2 OMP_WAIT_POLICY=passive PAGEHINT_REORDER=force
// RUN: pagehint-cc -O0 -DTESTER -c %s -o %t.o
// RUN: pagehint-cc %flags -fopenmp %s %t.o -lm -o %t && env PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'refused_for_float_flags == 17 * 3'
#include <fenv.h>

int takeOverflow(void);

#ifdef TESTER
int takeOverflow(void) {
  const int isRaised = fetestexcept(FE_OVERFLOW) != 0;
  feclearexcept(FE_OVERFLOW);
  return isRaised;
}
#else
#include "checks.h"

#include <string.h>

enum { Side = 600 };

static double cells[Side][Side];

int main(void) {
  for (int hotRow = 0; hotRow < Side; hotRow += 37) {
    memset(cells, 0, sizeof cells);
    cells[hotRow][5] = 1e308;
    for (int step = 0; step < 3; step++) {
#pragma omp parallel for
      for (long row = 0; row < Side; row++)
        for (long column = 0; column < Side; column++)
          cells[row][column] *= 10;
    }
    EXPECT(takeOverflow() == (hotRow < Side / 2));
  }
  return 0;
}
#endif
