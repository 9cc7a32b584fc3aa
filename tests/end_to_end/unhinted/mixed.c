// Hinted loops and code without hints take turns on one array, under one budget. A file that is
// written and read back meanwhile does not stay in the page cache.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: pagehint run --limit 128M --json --output %t.json -- %t %t.data
// RUN: %expect %t.json 'bytes_fetched_by_hints > 500 * MiB' 'bytes_fetched_by_prediction > 300 * MiB'
#include "checks.h"

#include <fcntl.h>
#include <pagehint/pagehint.h>
#include <unistd.h>

static const size_t Bytes = 300 * MIB;

PAGEHINT_SKIP_FUNCTION static void checkWithoutHints(const uint64_t *words, uint64_t seed) {
  for (size_t index = 0; index < Bytes / sizeof *words; index++)
    EXPECT(words[index] == patternAt(index, seed));
}

int main(int argc, char **argv) {
  EXPECT(argc == 2);
  char *data = malloc(Bytes);
  for (uint64_t seed = 0; seed < 3; seed++) {
    fillPattern(data, Bytes, seed);
    checkWithoutHints((const uint64_t *)data, seed);
  }

  const int file = open(argv[1], O_RDWR | O_CREAT | O_TRUNC, 0600);
  EXPECT(file >= 0 && unlink(argv[1]) == 0);
  EXPECT(write(file, data, Bytes) == (ssize_t)Bytes);
  fillPattern(data, Bytes, 7);
  for (size_t done = 0; done < Bytes; done += MIB)
    EXPECT(pread(file, data + done, MIB, (off_t)done) == MIB);
  EXPECT(pagehint_resident_bytes(file, 0, (int64_t)Bytes) < 24 * (int64_t)MIB);
  EXPECT(holdsPattern(data, Bytes, 2));
  free(data);
  return 0;
}
