// More threads, tags and allocations than the runtime follows cost nothing but hints.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=64M PAGEHINT_STATS=%t.json timeout 200 %t
// RUN: %expect %t.json 'scratch_allocations < 300'
#include "checks.h"

#include <errno.h>
#include <pagehint/pagehint.h>
#include <pthread.h>
#include <sys/mman.h>

enum { Threads = 1100, Tags = 20000, Allocations = 1000, SliceBytes = 128 << 10 };

static char *data;
static pthread_barrier_t allHinting;

static void *sweepSlice(void *slice) {
  pagehint_prefetch_block(slice, SliceBytes, 0, 1);
  pthread_barrier_wait(&allHinting);
  fillPattern(slice, SliceBytes, ((char *)slice - data) / 8);
  return NULL;
}

static void manyThreads(void) {
  pthread_t threads[Threads];
  pthread_attr_t small;
  EXPECT(pthread_attr_init(&small) == 0 && pthread_attr_setstacksize(&small, 256 << 10) == 0);
  EXPECT(pthread_barrier_init(&allHinting, NULL, Threads) == 0);
  for (size_t index = 0; index < Threads; index++)
    EXPECT(pthread_create(&threads[index], &small, sweepSlice, data + index * SliceBytes) == 0);
  for (size_t index = 0; index < Threads; index++)
    EXPECT(pthread_join(threads[index], NULL) == 0);
}

static void manyTags(void) {
  for (size_t tag = 1; tag <= Tags; tag++) {
    char *slice = data + tag * Threads / Tags * SliceBytes;
    pagehint_prefetch_release_block(slice, 8 * MIB, PAGEHINT_SWEEP, slice, SliceBytes, tag, tag);
  }
}

/* Later ones share arenas, as the count of those with their own scratch shows. */
static void manyAllocations(void) {
  volatile char *arrays[Allocations];
  for (int index = 0; index < Allocations; index++)
    (arrays[index] = malloc(MIB))[0] = (char)index;
  for (int index = 0; index < Allocations; index++) {
    EXPECT(arrays[index][0] == (char)index);
    free((char *)arrays[index]);
  }
}

/* Alternate protections keep the kernel from joining the mappings. */
static void noMappingsLeft(void) {
  const size_t bytes = (size_t)16 << 30;
  char *pages = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  for (size_t offset = 0; mprotect(pages + offset, 4096, PROT_READ) == 0;)
    EXPECT((offset += 8192) < bytes);
  // The C library may still manage, where its mapping joins another.
  void *volatile unpaged = malloc(100 * MIB);
  EXPECT((unpaged != NULL || errno == ENOMEM) && munmap(pages, bytes) == 0);
  free(unpaged);
}

int main(void) {
  const size_t bytes = (size_t)Threads * SliceBytes;
  data = malloc(bytes);
  manyThreads();
  manyTags();
  manyAllocations();
  noMappingsLeft();
  EXPECT(holdsPattern(data, bytes, 0));
  return 0;
}
