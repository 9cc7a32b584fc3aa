// Mapping calls that are made through syscall, and protection keys, act on scratch as on the memory
// that it stands for.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'scratch_allocations >= 3'
#include "out_of_core.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>

static const size_t Bytes = 48 * MIB;

static char *addressFrom(long result) {
  EXPECT(result != -1);
  return (char *)result; // NOLINT(performance-no-int-to-ptr)
}

static char *mapFilled(int value) {
  char *memory = addressFrom(
      syscall(SYS_mmap, NULL, Bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  fillUnhinted(memory, Bytes, value);
  return memory;
}

/* A fork maps scratch anew, and the key must outlast that. */
static void checkKey(char *page) {
  const int key = pkey_alloc(0, PKEY_DISABLE_ACCESS);
  if (key < 0) {
    puts("skipped: this processor has no protection keys");
    return;
  }
  EXPECT(pkey_mprotect(page, 1, PROT_READ | PROT_WRITE, key) == 0);
  const pid_t child = fork();
  if (child == 0)
    _exit(0);
  expectSuccess(child);
  int ends[2];
  EXPECT(pipe(ends) == 0 && write(ends[1], page, 1) == -1 && errno == EFAULT);
}

int main(void) {
  char *first = mapFilled(1);
  char *second = mapFilled(2);
  EXPECT(syscall(SYS_madvise, first, MIB, MADV_DONTNEED) == 0);
  EXPECT(holdsOnly(first, MIB, 0) && holdsOnly(first + MIB, Bytes - MIB, 1));

  // The other array follows this one in the scratch file.
  first = addressFrom(syscall(SYS_mremap, first, Bytes, 2 * Bytes, MREMAP_MAYMOVE));
  EXPECT(holdsOnly(first + Bytes, Bytes, 0));
  fillUnhinted(first + Bytes, Bytes, 3);
  EXPECT(holdsOnly(second, Bytes, 2));
  EXPECT(syscall(SYS_munmap, first, 2 * Bytes) == 0);
  checkKey(second);
  return 0;
}
