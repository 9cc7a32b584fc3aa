// Large data is paged however it is mapped, and also as the static data of a plain library that is
// loaded late.
// REQUIRES: cgroup, ptrace
// RUN: clang %flags -DLIBRARY -fPIC -shared %s -o %t.so && clang %flags %s -o %t
// RUN: for kind in write_only read_only shared_closed zeros shared_zeros %t.so; do \
// RUN:   pagehint run --limit 64M -- %t $kind || exit 1; done
#include "out_of_core.h"

enum { Bytes = 96 << 20 };

#ifdef LIBRARY
char table[Bytes];
#else
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>

static const int ReadWrite = PROT_READ | PROT_WRITE;

static void *mapThenOpen(int protection, int flags) {
  void *memory = mmap(NULL, Bytes, protection, flags | MAP_ANONYMOUS, -1, 0);
  EXPECT(mprotect(memory, Bytes, ReadWrite) == 0);
  return memory;
}

static void *obtain(const char *kind) {
  if (strcmp(kind, "write_only") == 0)
    return mmap(NULL, Bytes, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (strcmp(kind, "read_only") == 0)
    return mapThenOpen(PROT_READ, MAP_PRIVATE);
  if (strcmp(kind, "shared_closed") == 0)
    return mapThenOpen(PROT_NONE, MAP_SHARED);
  if (kind[0] == '/')
    return dlsym(dlopen(kind, RTLD_NOW), "table");
  return mmap(NULL, Bytes, ReadWrite, strcmp(kind, "zeros") == 0 ? MAP_PRIVATE : MAP_SHARED,
              open("/dev/zero", O_RDWR), 0);
}

int main(int count, char **arguments) {
  EXPECT(count == 2);
  void *memory = obtain(arguments[1]);
  const pid_t child = fork();
  if (child == 0) {
    fillUnhinted(memory, MIB, 2);
    _exit(0);
  }
  expectSuccess(child);
  EXPECT(holdsOnly(memory, MIB, strncmp(arguments[1], "shared", 6) == 0 ? 2 : 0));
  fillUnhinted(memory, Bytes, 1);
  EXPECT(holdsOnly(memory, Bytes, 1));
  return 0;
}
#endif
