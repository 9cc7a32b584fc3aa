// Indirect references are prefetched through their index, and never released.
// RUN: clang %flags %scalar -fplugin=%plugin %remarks %s %recorder -o %t 2>&1 \
// RUN:   | FileCheck %s --check-prefix=REMARK
// RUN: env STRIP=2 TRACE=1 %t | grep -vE '^(plan|reuse|prefetch|release) ' \
// RUN:   | FileCheck %s --match-full-lines
// RUN: env STRIP=2 TRACE=1 %t | not grep -E '^release [0-9]{1,4} '
#include "checks.h"

#include <sys/mman.h>
#include <unistd.h>

enum { Count = 40 };

extern const char *recordedArray;

__attribute__((noinline)) long gather(const long *table, const int *indices, long count) {
  long total = 0;
  for (long i = 0; i < count; i++)
    // REMARK: hinted 'table' from the loop at depth 0: indirect, looking ahead through its index
    total += table[indices[i]];
  return total;
}
// Each strip looks through itself and the next, and the last stops at the last index.
// CHECK:      gather
// CHECK-NEXT: indirect 0
// CHECK-NEXT: indirect 24
// CHECK-NEXT: indirect 48
// CHECK-NEXT: indirect 72
// CHECK-NEXT: indirect 48
// CHECK:      indirect 936
// CHECK-NEXT: indirect 912
// CHECK-NEXT: indirect 936

__attribute__((noinline)) long sparseRows(const long *vector, const int *columns, const int *starts,
                                          long rows) {
  long total = 0;
  for (long row = 0; row < rows; row++)
    for (int at = starts[row]; at < starts[row + 1]; at++)
      // REMARK: hinted 'vector' from the loop at depth 0: indirect, looking ahead
      total += vector[columns[at]];
  return total;
}
// Rows alternate between empty and two entries, and the look-ahead crosses them.
// CHECK-NEXT: rows
// CHECK-NEXT: indirect 0
// CHECK-NEXT: indirect 24
// CHECK-NEXT: indirect 48
// CHECK-NEXT: indirect 72
// CHECK-NEXT: indirect 48

__attribute__((noinline)) long generated(const long *table, uint64_t size, long count) {
  long total = 0;
  uint64_t state = 1;
  for (long i = 0; i < count; i++) {
    state = state * 5 + 1;
    // REMARK: hinted 'table' from the loop at depth 0: indirect, looking ahead
    total += table[state % size];
  }
  return total;
}
// CHECK:      generated
// CHECK-NEXT: indirect 48
// CHECK-NEXT: indirect 248
// CHECK-NEXT: indirect 448

/* The loop repairs each key just before it needs it, so a key that is read early is a wild index.
 */
__attribute__((noinline)) void scatter(int *sorted, int *ends, const int *keys, int *repaired,
                                       long count) {
  for (long i = 0; i < count; i++) {
    repaired[i] = 0;
    // REMARK: hinted 'sorted' from the loop at depth 0: indirect, sampled, to fetch ahead
    sorted[ends[keys[i]]++] = 1;
  }
}
// CHECK:      scatter
// The first sample comes after one iteration.
// CHECK:      cursor 0
// CHECK:      cursor 8

// Looking ahead would be safe here, but would find each position only where it is now.
void scatterByLocalEnds(int *restrict sorted, const unsigned char *keys, long count) {
  int ends[256];
  for (int bucket = 0; bucket < 256; bucket++)
    ends[bucket] = bucket * (int)count;
  for (long i = 0; i < count; i++)
    // REMARK: hinted 'sorted' from the loop at depth 0: indirect, sampled, to fetch ahead
    sorted[ends[keys[i]]++] = 1;
}

// An index that is updated once is no position.
void advanceAll(int *restrict visits, int *restrict places, long count) {
  for (long i = 0; i < count; i++)
    // REMARK: hinted 'visits' from the loop at depth 0: indirect, looking ahead
    visits[places[i]++] = 1;
}

static int *beforeGuardPage(size_t count) {
  const size_t page = getpagesize();
  char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(pages != MAP_FAILED && mprotect(pages + page, page, PROT_NONE) == 0);
  return (int *)(pages + page) - count;
}

int main(int argc, char **argv) {
  (void)argv;
  static long storage[200];
  long *volatile table = storage;
  recordedArray = (const char *)storage;
  const long count = (long)Count * argc;
  int *indices = beforeGuardPage(Count);
  int *starts = beforeGuardPage(Count + 1);
  for (volatile int i = 0; i < Count; i++) {
    indices[i] = 3 * i;
    starts[i + 1] = (i + 1) / 2 * 2;
  }

  puts("gather");
  long total = gather(table, indices, count);
  puts("rows");
  total += sparseRows(table, indices, starts, count);
  puts("generated");
  total += generated(table, 100UL * argc, count);
  puts("scatter");
  for (volatile int i = 0; i < Count; i++)
    indices[i] = 1 << 30;
  int *volatile sameKeys = indices;
  scatter((int *)table, beforeGuardPage(1), indices, sameKeys, count);
  return (int)total;
}
