// Threads allocate in every way, sweep, resize, fork and free under a tight limit, and check every
// byte. The arguments are the seconds to run for and a seed.
// REQUIRES: cgroup, long
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 96M -- timeout 200 %t 8 1
// RUN: %expect %t.json 'scratch_allocations > 5' 'blocks_evicted > 20'
#include "checks.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { Threads = 4, Slots = 6, MostParts = 2000, StaticBytes = 24 << 20 };
enum Kind { Allocated, Zeroed, Rows, Mapped, KindCount };

/* Data in one part, or in many small ones. */
struct Holding {
  enum Kind kind;
  size_t parts, partBytes;
  uint64_t seed;
  char *part[MostParts];
};

struct Worker {
  unsigned short random[3];
  struct Holding slots[Slots];
  uint64_t staticSeed;
  _Alignas(8) char statics[StaticBytes];
};

static struct Worker workers[Threads];
static time_t deadline;
static atomic_long steps, forks;
static atomic_size_t checkedBytes;

static size_t below(struct Worker *worker, size_t bound) { return nrand48(worker->random) % bound; }
static size_t largeSize(struct Worker *worker) { return (1 + below(worker, 6000)) * 4096; }

static void fill(struct Holding *holding, uint64_t seed) {
  holding->seed = seed;
  for (size_t index = 0; index < holding->parts; index++)
    fillPattern(holding->part[index], holding->partBytes, seed + index);
}

static void check(const struct Holding *holding) {
  for (size_t index = 0; index < holding->parts; index++)
    EXPECT(holdsPattern(holding->part[index], holding->partBytes, holding->seed + index));
  checkedBytes += holding->parts * holding->partBytes;
}

static void acquire(struct Worker *worker, struct Holding *holding) {
  const enum Kind kind = holding->kind = below(worker, KindCount);
  const size_t bytes = holding->partBytes =
      kind == Rows ? 8 + below(worker, 2000) * 8 : largeSize(worker);
  holding->parts = kind == Rows ? MostParts : 1;
  for (size_t index = 0; index < holding->parts; index++) {
    char *part = NULL;
    if (kind == Mapped)
      part = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    else
      part = kind == Zeroed ? calloc(bytes, 1) : malloc(bytes);
    EXPECT(part != NULL && part != MAP_FAILED);
    EXPECT((kind != Mapped && kind != Zeroed) || digest(part, bytes) == 0);
    holding->part[index] = part;
  }
}

static void giveUp(struct Holding *holding) {
  for (size_t index = 0; index < holding->parts; index++)
    if (holding->kind == Mapped)
      EXPECT(munmap(holding->part[index], holding->partBytes) == 0);
    else
      free(holding->part[index]);
  holding->parts = 0;
}

static void resize(struct Worker *worker, struct Holding *holding) {
  const size_t before = holding->partBytes;
  const size_t after = holding->kind == Rows ? 8 + below(worker, 2000) * 8 : largeSize(worker);
  for (size_t index = 0; index < holding->parts; index++) {
    char *part = holding->part[index];
    holding->part[index] = holding->kind == Mapped ? mremap(part, before, after, MREMAP_MAYMOVE)
                                                   : realloc(part, after);
    EXPECT(holding->part[index] != NULL && holding->part[index] != MAP_FAILED);
  }
  holding->partBytes = before < after ? before : after;
  check(holding);
  holding->partBytes = after;
}

static void dropSomePages(struct Worker *worker, const struct Holding *holding) {
  const size_t offset = below(worker, holding->partBytes / 4096) * 4096;
  const size_t bytes = (1 + below(worker, (holding->partBytes - offset) / 4096)) * 4096;
  char *data = holding->part[0];
  EXPECT(madvise(data + offset, bytes, MADV_DONTNEED) == 0 && digest(data + offset, bytes) == 0);
  EXPECT(holdsPattern(data, offset, holding->seed));
}

/* Parent and child both overwrite the holding, and each must see only its own. */
static void forkAndDiverge(struct Worker *worker, struct Holding *holding) {
  const pid_t child = fork();
  EXPECT(child >= 0);
  if (child == 0) {
    check(holding);
    fill(holding, holding->seed + 1);
    check(holding);
    giveUp(holding);
    _exit(!holdsPattern(worker->statics, StaticBytes, worker->staticSeed));
  }
  fill(holding, holding->seed + 2);
  int status = 1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  check(holding);
  forks++;
}

static void step(struct Worker *worker) {
  struct Holding *holding = &worker->slots[below(worker, Slots)];
  const size_t choice = below(worker, 40);
  check(holding);
  if (holding->parts == 0) {
    acquire(worker, holding);
  } else if (choice < 14) {
    giveUp(holding);
  } else if (choice < 22) {
    resize(worker, holding);
  } else if (choice < 30 && holding->kind == Mapped) {
    dropSomePages(worker, holding);
  } else if (choice < 33) {
    EXPECT(holdsPattern(worker->statics, StaticBytes, worker->staticSeed));
    fillPattern(worker->statics, StaticBytes, ++worker->staticSeed);
  } else if (choice < 35) {
    forkAndDiverge(worker, holding);
  }
  fill(holding, nrand48(worker->random));
}

static void *work(void *argument) {
  struct Worker *worker = argument;
  fillPattern(worker->statics, StaticBytes, 0);
  for (int done = 0; done < 10 || time(NULL) < deadline; done++, steps++)
    step(worker);
  for (int slot = 0; slot < Slots; slot++)
    check(&worker->slots[slot]);
  return NULL;
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  deadline = time(NULL) + atol(argv[1]);
  pthread_t threads[Threads];
  for (int index = 0; index < Threads; index++) {
    workers[index].random[1] = index;
    workers[index].random[2] = atoi(argv[2]);
    EXPECT(pthread_create(&threads[index], NULL, work, &workers[index]) == 0);
  }
  for (int index = 0; index < Threads; index++)
    EXPECT(pthread_join(threads[index], NULL) == 0);
  printf("%ld steps, %ld forks, %zu MiB checked\n", steps, forks, checkedBytes / MIB);
  return 0;
}
