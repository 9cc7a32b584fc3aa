// Writes and checks a static array that is larger than the limit.
#include "checks.h"

static uint64_t data[96 * MIB / sizeof(uint64_t)];

int main(void) {
  fillPattern(data, sizeof data, 1);
  EXPECT(holdsPattern(data, sizeof data, 1));
  return 0;
}
