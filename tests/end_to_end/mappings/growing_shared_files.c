// Files in memory go to scratch if they grow after they are mapped, or if many small ones add up.
// REQUIRES: cgroup, ptrace
// RUN: clang %flags %s -o %t && export PAGEHINT_STATS=%t.json
// RUN: pagehint run --limit 64M -- %t 1 96 && %expect %t.json 'shared_files_moved == 1'
// RUN: pagehint run --limit 96M -- %t 128 1 && %expect %t.json 'shared_files_moved >= 32'
#include "out_of_core.h"

#include <sys/mman.h>

static char *growByMebibytes(size_t bytes, int value) {
  const int file = memfd_create("", 0);
  EXPECT(ftruncate(file, (off_t)MIB) == 0);
  char *data = mmap(NULL, MIB, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  for (size_t done = MIB;; done += MIB) {
    EXPECT(data != MAP_FAILED);
    fillUnhinted(data + done - MIB, MIB, value);
    if (done == bytes)
      break;
    EXPECT(ftruncate(file, (off_t)(done + MIB)) == 0);
    data = mremap(data, done, done + MIB, MREMAP_MAYMOVE);
  }
  // The descriptor and the mapping must still lead to one file.
  char last = 0;
  EXPECT(pread(file, &last, 1, (off_t)bytes - 1) == 1 && last == value && close(file) == 0);
  return data;
}

int main(int count, char **arguments) {
  EXPECT(count == 3);
  char *all[128];
  const int files = (int)strtol(arguments[1], NULL, 10);
  const size_t bytes = mebibytesFrom(arguments[2]);
  for (int index = 0; index < files; index++)
    all[index] = growByMebibytes(bytes, index);
  for (int index = 0; index < files; index++)
    EXPECT(holdsOnly(all[index], bytes, index));
  return 0;
}
