// With nowhere to page to, a program that uses little of what it allocates still runs.
#include "checks.h"

int main(void) {
  const size_t bytes = 12 * MIB;
  void *earlier = malloc(bytes);
  EXPECT(earlier != NULL);
  fillPattern(earlier, bytes, 1);

  void *large = malloc(96 * MIB);
  EXPECT(large != NULL);
  fillPattern(large, MIB, 3);
  void *later = malloc(2 * MIB);
  EXPECT(later != NULL);
  fillPattern(later, 2 * MIB, 2);
  EXPECT(holdsPattern(earlier, bytes, 1) && holdsPattern(later, 2 * MIB, 2));
  free(earlier);
  EXPECT(holdsPattern(large, MIB, 3));
  free(large);
  free(later);
  return 0;
}
