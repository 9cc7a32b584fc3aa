// MPI libraries overwrite the munmap that dlsym finds, to hear of all memory that is unmapped. That
// must be the C library's, while the program's own calls still come to the runtime.
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_MEMORY_LIMIT=32M PAGEHINT_STATS=%t.json %t
// RUN: %expect %t.json 'scratch_allocations == 2' 'peak_scratch_bytes == 64 * MiB'
#include "checks.h"

#include <dlfcn.h>
#include <sys/mman.h>

int main(void) {
  void *libc = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
  const char *names[] = {"mmap", "mmap64", "munmap", "mremap", "madvise", "shmat"};
  for (size_t index = 0; index < sizeof names / sizeof *names; index++)
    EXPECT(dlsym(RTLD_DEFAULT, names[index]) == dlsym(libc, names[index]) &&
           dlsym(RTLD_NEXT, names[index]) == dlsym(libc, names[index]));
  EXPECT(dlsym(RTLD_DEFAULT, "ibv_reg_mr") == NULL);
  for (int round = 0; round < 2; round++)
    EXPECT(munmap(mmap(NULL, 64 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                  64 * MIB) == 0);
  return 0;
}
