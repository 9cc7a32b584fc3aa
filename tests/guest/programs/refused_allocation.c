// With nowhere to page to, what does not fit is refused, and what does fit carries on.
#include "checks.h"

#include <errno.h>

int main(void) {
  const size_t bytes = 12 * MIB;
  void *earlier = malloc(bytes);
  EXPECT(earlier != NULL);
  fillPattern(earlier, bytes, 1);

  // The compiler would drop an allocation that is never used, and assumes that errno is kept.
  void *(*volatile allocate)(size_t) = malloc;
  errno = 0;
  EXPECT(allocate(96 * MIB) == NULL && errno == ENOMEM);

  void *later = malloc(2 * MIB);
  EXPECT(later != NULL);
  fillPattern(later, 2 * MIB, 2);
  EXPECT(holdsPattern(earlier, bytes, 1) && holdsPattern(later, 2 * MIB, 2));
  free(earlier);
  free(later);
  return 0;
}
