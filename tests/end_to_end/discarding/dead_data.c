// With no call of its own, a program neither reads what it overwrites nor writes what it frees.
// REQUIRES: cgroup, ext4, long
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_DISCARD=on
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 96M -- %t discards %t.data
// RUN: %expect %t.json 'pages_blanked * 4096 > 600 * MiB' 'bytes_poisoned == 0'
// RUN: env PAGEHINT_DISCARD=off pagehint run --limit 96M -- %t keeps %t.data
// RUN: pagehint-cc %flags -fno-pagehint-discard %s -o %t
// RUN: pagehint run --limit 96M -- %t keeps %t.data
#include "disk_traffic.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

enum { Bytes = 320 << 20, Small = 24 << 20 };

static int discards;

static void expectReads(size_t bytes) { EXPECT(discards ? bytes < Bytes / 50 : bytes > Bytes / 2); }

static void overwrite(char *data) {
  fillPattern(data, Bytes, 1);
  size_t before = bytesRead();
  fillPattern(data + 24, Bytes - 48, 2);
  expectReads(bytesRead() - before);
  EXPECT(holdsPattern(data, 24, 1) && holdsPattern(data + 24, Bytes - 48, 2));
  EXPECT(holdsPattern(data + Bytes - 24, 24, 1 + (Bytes - 24) / 8));

  before = bytesRead();
  memset(data, 7, Bytes);
  expectReads(bytesRead() - before);

  // Only the part that is not also the source is dead.
  fillPattern(data, Bytes, 3);
  memmove(data + Bytes / 4, data, Bytes / 4 * 3);
  EXPECT(holdsPattern(data, Bytes / 4, 3) && holdsPattern(data + Bytes / 4, Bytes / 4 * 3, 3));
}

static int freeDirty(void) {
  char *volatile data = malloc(Small);
  const size_t before = bytesWritten();
  fillPattern(data, Small, 4);
  free(data);
  return bytesWritten() <= before + Small / 50;
}

static void overwriteFile(const char *path) {
  const int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(path) == 0 && ftruncate(file, Bytes) == 0);
  char *mapped = mmap(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  fillPattern(mapped, Bytes, 5);
  const size_t read = bytesRead();
  const size_t cancelled = bytesCancelled();
  fillPattern(mapped, Bytes, 6);
  EXPECT(bytesRead() - read > Bytes / 2 && bytesCancelled() == cancelled);
  EXPECT(holdsPattern(mapped, Bytes, 6) && munmap(mapped, Bytes) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  discards = strcmp(argv[1], "discards") == 0;
  char *data = malloc(Bytes);
  EXPECT(holdsInSomeTry(freeDirty));
  overwrite(data);
  free(data);
  // The sum is checked even where the kernel writes what it drops.
  bytesCancelledByLastRead(Bytes);
  overwriteFile(argv[2]);
  return 0;
}
