// A program's own MADV_RANDOM outlasts the advice that the runtime gives for a sweep.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 64M -- %t %t.data
#include "disk_traffic.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { Bytes = 192 << 20, Probes = 40 };

int main(int argc, char **argv) {
  const int file = open(argv[argc - 1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(argv[argc - 1]) == 0 && ftruncate(file, Bytes) == 0);
  uint64_t *words = mmap(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  EXPECT(madvise(words, Bytes, MADV_RANDOM) == 0);
  fillPattern(words, Bytes, 0);
  sleep(1);
  const size_t before = bytesRead();
  for (size_t index = 0; index < Probes * MIB / 2; index += MIB / 2)
    EXPECT(((volatile uint64_t *)words)[index] == patternAt(index, 0));
  EXPECT(bytesRead() - before < Probes * MIB / 4);
  return 0;
}
