// A library's static data is paged from dlopen until dlclose.
// RUN: pagehint-cc %flags -fPIC -shared -DLIBRARY %s -o %t.so
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=48M PAGEHINT_STATS=%t.json
// RUN: %t %t.so 2>&1 | count 0
// RUN: %expect %t.json 'allocations_migrated == 3' 'peak_scratch_bytes < 100 * MiB' 'blocks_fetched > 100'
//
// A program that has no runtime of its own gets no scratch if its threads cannot be stopped.
// RUN: clang %flags %s -o %t.plain
// RUN: env PAGEHINT_STOP_THREADS=never %t.plain %t.so 2>&1 | FileCheck %s --implicit-check-not=pagehint:
// CHECK: pagehint: {{.*}} loaded pagehint with dlopen {{.*}} gets no scratch and must fit in 48 MiB
#include "checks.h"

#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef LIBRARY

static uint64_t table[12 << 20];

int work(void) {
  const int wasZero = digest(table, sizeof table) == 0;
  fillPattern(table, sizeof table, 1);
  return wasZero && holdsPattern(table, sizeof table, 1);
}

#else

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  for (int round = 0; round < 3; round++) {
    void *library = dlopen(argv[1], RTLD_NOW);
    EXPECT(library != NULL && ((int (*)(void))dlsym(library, "work"))() && dlclose(library) == 0);
  }
  const pid_t child = fork();
  if (child == 0)
    _exit(0);
  int status = 1;
  return waitpid(child, &status, 0) != child || status != 0;
}

#endif
