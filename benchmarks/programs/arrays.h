/* Allocation for the benchmark programs. */
#ifndef PAGEHINT_BENCHMARKS_ARRAYS_H
#define PAGEHINT_BENCHMARKS_ARRAYS_H

#include "arguments.h"

#include <stdint.h>
#include <sys/mman.h>

// NOLINTBEGIN(modernize-*, performance-enum-size): this is C, which one C++ baseline includes
/* Baselines are built with -DADVICE=MADV_..., as a user might tune the program by hand. */
#ifdef ADVICE
/* Earlier arrays lose their advice when they move to scratch, so all of them get it again. */
static void adviseArrays(char *newest, size_t bytes) {
  enum { MostArrays = 64, PageBytes = 4096, LargeBytes = 1 << 20 };
  static struct {
    char *start;
    size_t bytes;
  } arrays[MostArrays];
  static int count;
  if (bytes >= LargeBytes && count < MostArrays) {
    arrays[count].start = newest - (uintptr_t)newest % PageBytes;
    arrays[count++].bytes = bytes + (uintptr_t)newest % PageBytes;
  }
  for (int i = 0; i < count; i++)
    madvise(arrays[i].start, arrays[i].bytes, ADVICE);
}
#endif

static inline void *allocate(long count, size_t elementBytes) {
  void *array = malloc((size_t)count * elementBytes);
  require(array != NULL, "malloc");
#ifdef ADVICE
  adviseArrays(array, (size_t)count * elementBytes);
#endif
  return array;
}

#define NEW_ARRAY(type, count) ((type *)allocate(count, sizeof(type)))
// NOLINTEND(modernize-*, performance-enum-size)

#endif
