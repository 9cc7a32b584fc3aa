// A program whose malloc is not the runtime's works, and under a limit is told once what it loses.
// RUN: pagehint-cc %flags -DOWN_MALLOC %s -o %t.own
// RUN: pagehint-cc %flags %s -ljemalloc -o %t.jemalloc
// RUN: pagehint-cc %flags %s -lmimalloc -o %t.mimalloc
// RUN: pagehint-cc %flags -fsanitize=address %s -o %t.asan
// RUN: for program in %t.own %t.jemalloc %t.mimalloc %t.asan; do \
// RUN:   env PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json $program %t.data 2>&1 | \
// RUN:     FileCheck %s --implicit-check-not=pagehint: && \
// RUN:   %expect %t.json 'peak_scratch_bytes == 0' || exit 1; \
// RUN:   [ $program = %t.asan ] || %expect %t.json 'blocks_fetched > 30' || exit 1; done
// CHECK: pagehint: this program has its own malloc, {{.*}} or a sanitizer's, {{.*}} must fit in 48 MiB
// CHECK: finished
#include "checks.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static const size_t Bytes = 64 * MIB;

#ifdef OWN_MALLOC
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
static _Alignas(16) char pool[80 << 20];
static atomic_size_t used;

void *malloc(size_t bytes) { return pool + atomic_fetch_add(&used, (bytes + 16) / 16 * 16); }
void *calloc(size_t count, size_t bytes) {
  return pool + atomic_fetch_add(&used, (count * bytes + 16) / 16 * 16);
}
void *realloc(void *old, size_t bytes) {
  return old ? memmove(malloc(bytes), old, bytes) : malloc(bytes);
}
void free(void *pointer) { (void)pointer; }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
#endif

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  void *allocated = malloc(Bytes);
  fillPattern(allocated, Bytes, 1);

  // Files are still hinted, unless a sanitizer takes mmap straight to the C library.
  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0 && ftruncate(file, (off_t)Bytes) == 0);
  void *mapped = mmap(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  fillPattern(mapped, Bytes, 2);
  EXPECT(holdsPattern(mapped, Bytes, 2) && munmap(mapped, Bytes) == 0);

  const pid_t child = fork();
  if (child == 0)
    _exit(!holdsPattern(allocated, Bytes, 1));
  int status = 1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  free(allocated);
  puts("finished");
  return 0;
}
