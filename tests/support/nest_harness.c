/* Runs each generated nest with several sizes and overlaps, and prints a digest after each run.
 *
 * With PAGES set it prints instead the pages that regular nests touched, or, if the nests were
 * built with the plugin, those that they prefetched. Pages are small here, to be a sharp test. */
#include "nest_harness.h"

#include "checks.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
  ArrayWords = (2 * SIDE + 4) * SIDE,
  Words = 3 * ArrayWords,
  Bytes = Words * sizeof(uint64_t),
  PageBytes = 64,
  Orders = 3 * SIDE
};

/* The real runtime has none. */
__attribute__((weak)) void (*recordPrefetch)(const void *address, ptrdiff_t length);

static uint64_t *memory;
static char marked[Bytes / PageBytes];

static void mark(const void *address, ptrdiff_t length) {
  const ptrdiff_t offset = (ptrdiff_t)((uintptr_t)address - (uintptr_t)memory);
  const ptrdiff_t begin = length < 0 ? offset + length : offset;
  const ptrdiff_t end = length < 0 ? offset : offset + length;
  for (ptrdiff_t page = begin < 0 ? 0 : begin / PageBytes;
       length != 0 && page * PageBytes < end && page < (ptrdiff_t)sizeof marked; page++)
    marked[page] = 1;
}

uint64_t *touch(uint64_t *element) {
  mark(element, sizeof *element);
  return element;
}

uint64_t peek(const uint64_t *element) { return *element; }

/* Room that ends at an inaccessible page, so that looking too far ahead is a crash. */
static void *beforeGuardPage(size_t bytes) {
  const size_t page = getpagesize();
  char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT(pages != MAP_FAILED && bytes <= page && mprotect(pages + page, page, PROT_NONE) == 0);
  return pages + page - bytes;
}

struct Case {
  int n, m, width, step;
  int overlap; /* If not 0, how far into the first array the second starts. */
};

static uint64_t runCase(const struct Entry *nest, struct Case sizes) {
  const int largest = sizes.n > sizes.m ? sizes.n : sizes.m;
  unsigned *order = beforeGuardPage(Orders * sizeof *order);
  long *starts = beforeGuardPage((largest + 1) * sizeof *starts);
  for (int index = 0; index < Orders; index++)
    order[index] = patternAt(index, 1) % ((size_t)SIDE * SIDE);
  for (int index = 0; index <= largest; index++)
    starts[index] = Orders - (largest - index) / 2 * 5L;
  fillPattern(memory, Bytes, 0);
  memset(marked, 0, sizeof marked);

  const struct Shape shape = {sizes.n};
  uint64_t *second = memory + (sizes.overlap ? sizes.overlap : ArrayWords);
  const uint64_t sum = nest->run(memory, second, memory + (size_t)2 * ArrayWords, order, starts,
                                 &shape, sizes.n, sizes.m, sizes.width, sizes.step, largest * 7);
  return sum ^ digest(memory, Bytes) ^ digest(order, Orders * sizeof *order);
}

int main(void) {
  const struct Case cases[] = {{0, 0, 8, 1, 0},
                               {1, 0, 1, 3, 3},
                               {2, 5, 5, 1, 0},
                               {40, 33, 40, 3, 3},
                               {SIDE, SIDE, SIDE, 1, 0},
                               {37, 60, 61, 9, 0},
                               {SIDE - 9, SIDE - 2, SIDE - 2, 1, 3},
                               {SIDE - 1, SIDE - 5, SIDE - 4, 2, 0},
                               {SIDE, SIDE - 3, SIDE - 3, 1, SIDE * SIDE / 2}};
  /* Large enough to be on scratch under a small limit, and clear of its start, which is not. */
  uint64_t *allocation = malloc(64 * MIB);
  memory = allocation + 1000;
  recordPrefetch = mark;
  for (const struct Entry *nest = Nests; nest->run != NULL; nest++) {
    for (size_t index = 0; index < sizeof cases / sizeof *cases; index++) {
      const uint64_t result = runCase(nest, cases[index]);
      if (getenv("PAGES") == NULL)
        printf("nest %td case %zu: %llx\n", nest - Nests, index, (unsigned long long)result);
      for (size_t page = 0; getenv("PAGES") != NULL && nest->isRegular && page < sizeof marked;
           page++)
        if (marked[page])
          printf("nest%td case%zu page%zu\n", nest - Nests, index, page);
    }
  }
  free(allocation);
  return 0;
}
