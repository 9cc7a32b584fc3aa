// A file that the user may only read is prefetched, though the kernel hides its residency.
// REQUIRES: cgroup, root
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t %t.data
// RUN: %expect %t.json 'files_mapped == 2' 'blocks_fetched > 150'
#include "checks.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

static const size_t Bytes = 192 * MIB;
enum { Nobody = 65534 };

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  const int writer = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0644);
  const int reader = open(argv[1], O_RDONLY);
  EXPECT(reader >= 0 && unlink(argv[1]) == 0 && ftruncate(writer, (off_t)Bytes) == 0);
  void *data = mmap(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_SHARED, writer, 0);
  fillPattern(data, Bytes, 1);
  EXPECT(munmap(data, Bytes) == 0 && fsync(writer) == 0 && close(writer) == 0);

  EXPECT(seteuid(Nobody) == 0);
  data = mmap(NULL, Bytes, PROT_READ, MAP_SHARED, reader, 0);
  EXPECT(data != MAP_FAILED && close(reader) == 0);
  EXPECT(holdsPattern(data, Bytes, 1));
  return seteuid(0);
}
