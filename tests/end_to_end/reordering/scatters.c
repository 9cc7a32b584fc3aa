// Stores at random into arrays that do not fit are logged, and memory ends as it would have. That
// holds too where the loop gives up half way: the stores keep to a few blocks, or it reads them.
// REQUIRES: long
// RUN: pagehint-cc %flags -g -Rpass=pagehint-reorder -fverify-intermediate-code %s -o %t 2>&1 \
// RUN:   | grep 'scattered stores can be logged'
// RUN: clang %flags %s -o %t.plain
// RUN: for shape in random repeated local aliased; do %t.plain $shape > %t.expected && \
// RUN:   env PAGEHINT_MEMORY_LIMIT=24M PAGEHINT_STATS=%t.$shape %t $shape | diff %t.expected - || exit 1; done
// RUN: %expect %t.local 'stores_logged == 0'
// RUN: %expect %t.random 'stores_logged > 1.9 * MiB' 'bytes_fetched_by_hints + bytes_faulted < 500 * MiB'
//
// The log takes only the scratch that can be spared, and never ordinary memory.
// RUN: %t.plain random > %t.expected && export PAGEHINT_MEMORY_LIMIT=24M PAGEHINT_STATS=%t.json
// RUN: for mebibytes in 110 150; do (ulimit -f $((mebibytes * 1024)); timeout 100 %t random 2>&1) \
// RUN:   | diff %t.expected - && %expect %t.json 'peak_unpageable_bytes < 16 * MiB' || exit 1; done
// RUN: %expect %t.json 'stores_logged > 0'
#include "checks.h"

#include <string.h>

__attribute__((noinline)) static double scatter(size_t count, const uint32_t *places, size_t mask,
                                                uint16_t *narrow, double *wide,
                                                const double *watched) {
  double sum = 0;
  for (size_t index = 0; index < count; index++) {
    const size_t place = places[index & mask];
    narrow[place] = index;
    wide[place] = sum;
    sum += index % 100000 == 99999 ? watched[place] : 1;
  }
  return sum;
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const size_t length = 4 * MIB;
  const size_t distinct = MIB;
  uint32_t *places = malloc(distinct * sizeof *places);
  uint16_t *narrow = malloc(length * sizeof *narrow);
  double *wide = malloc(length * sizeof *wide);
  fillPattern(narrow, length * sizeof *narrow, 0);
  for (size_t index = 0; index < length; index++)
    wide[index] = (double)index;
  const int isLocal = strcmp(argv[1], "local") == 0;
  for (size_t index = 0; index < distinct; index++)
    places[index] = isLocal ? index * 3 : patternAt(index, 0) / 8 % length;

  // Repeated stores fill the log more than once.
  const int isAliased = strcmp(argv[1], "aliased") == 0;
  const size_t once = isAliased ? 100100 : distinct;
  const size_t count = strcmp(argv[1], "repeated") == 0 ? 9 * MIB : once;
  double *watched = isAliased ? wide : calloc(length, sizeof *watched);
  const double sum = scatter(count, places, distinct - 1, narrow, wide, watched);
  printf("%a %lx %lx\n", sum, (unsigned long)digest(narrow, length * sizeof *narrow),
         (unsigned long)digest(wide, length * sizeof *wide));
  return 0;
}
