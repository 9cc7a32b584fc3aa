// The kernel reads and writes paged memory as any other, and no other program inherits scratch.
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=32M
// RUN: %t %t.data | FileCheck %s --implicit-check-not=deleted --implicit-check-not=io_uring
// CHECK: system
// CHECK: /proc/
// CHECK: popen
// CHECK: /proc/
// CHECK: exec
// CHECK: /proc/
// CHECK: Threads: 1
#include "checks.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static const size_t Bytes = 64 * MIB;

#define LIST_DESCRIPTORS "ls -l /proc/self/fd"

static void throughFile(const char *path, int flags, const char *from, char *to) {
  const int file = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC | flags, 0600);
  EXPECT(file >= 0 && unlink(path) == 0);
  memset(to, 0, Bytes);
  EXPECT(write(file, from, Bytes) == (ssize_t)Bytes && pread(file, to, Bytes, 0) == (ssize_t)Bytes);
  EXPECT(holdsPattern(to, Bytes, 1) && close(file) == 0);
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  char *from = aligned_alloc(4096, Bytes);
  char *to = aligned_alloc(4096, Bytes);
  fillPattern(from, Bytes, 1);
  throughFile(argv[1], 0, from, to);
  throughFile(argv[1], O_DIRECT, from, to);

  EXPECT(system("echo system; " LIST_DESCRIPTORS) == 0);
  FILE *output = popen("echo popen; " LIST_DESCRIPTORS, "r");
  const size_t length = fread(to + MIB, 1, MIB, output);
  EXPECT(pclose(output) == 0 && write(STDOUT_FILENO, to + MIB, length) > 0);
  EXPECT(holdsPattern(from, Bytes, 1));
  return execlp("sh", "sh", "-c", "echo exec; " LIST_DESCRIPTORS "; grep Threads /proc/$$/status",
                NULL);
}
