// pagehint_resident_bytes counts what is cached, to the byte, and refuses what is no file.
// RUN: pagehint-cc %flags %s -o %t
// RUN: %t %t.data
#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <sys/mman.h>
#include <unistd.h>

int main(int argc, char **argv) {
  enum { Half = 4 << 20, Tail = 100 };
  static char data[2 * Half + Tail];
  const int file = open(argv[argc - 1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(write(file, data, sizeof data) == sizeof data && fdatasync(file) == 0);
  errno = EDOM;
  EXPECT(pagehint_resident_bytes(file, 0, 0) == sizeof data && errno == EDOM);
  EXPECT(posix_fadvise(file, 0, Half, POSIX_FADV_DONTNEED) == 0);
  EXPECT(pagehint_resident_bytes(file, 0, Half) == 0);
  EXPECT(pagehint_resident_bytes(file, Half - 10, 30) == 20);
  EXPECT(pagehint_resident_bytes(file, 1, INT64_MAX) == Half + Tail);
  EXPECT(pagehint_resident_bytes(file, INT64_MAX, INT64_MAX) == 0);

  EXPECT(pagehint_resident_bytes(file, -1, 1) == -1 && errno == EINVAL);
  EXPECT(pagehint_resident_bytes(-1, 0, 0) == -1 && errno == EBADF);
  EXPECT(pagehint_resident_bytes(open(".", O_RDONLY), 0, 0) == -1 && errno == EINVAL);
  EXPECT(pagehint_resident_bytes(open(argv[1], O_WRONLY), 0, 0) == -1 && errno == EACCES);

  // Looking must not read the file in.
  EXPECT(mlockall(MCL_FUTURE) == 0 && pagehint_resident_bytes(file, 0, 8192) == 0);
  EXPECT(munlockall() == 0);

  // Beyond 1 GiB it takes a sample.
  EXPECT(ftruncate(file, 0) == 0 && ftruncate(file, (off_t)1 << 40) == 0);
  EXPECT(pagehint_resident_bytes(file, 0, 0) == 0);
  return unlink(argv[1]);
}
