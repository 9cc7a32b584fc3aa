// However long a program only writes, its pages keep coming by the block.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=96M %t
#include "checks.h"

#include <sys/resource.h>

int main(void) {
  const size_t bytes = 768 * MIB;
  void *data = malloc(bytes);
  fillPattern(data, bytes, 1);
  struct rusage usage;
  EXPECT(getrusage(RUSAGE_SELF, &usage) == 0 && (size_t)usage.ru_majflt < bytes / 4096 / 4);
  EXPECT(holdsPattern(data, bytes, 1));
  free(data);
  return 0;
}
