// The limit may be halved in mid-run, and one that is too small to work in is named.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 128M -- sh %inputs/with_limit_file %t 67108864
// RUN: %expect %t.json 'budget_bytes < 60 * MiB' 'peak_resident_bytes > 90 * MiB'
// RUN: env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- sh %inputs/with_limit_file %t 14680064
// RUN: %expect %t.json 'budget_bytes < 12 * MiB'
//
// RUN: pagehint run --limit 128M -- sh %inputs/with_limit_file %t 7340032 early 2>&1 | FileCheck %s
// CHECK: pagehint: a limit of 7 MiB is too small to work in, {{.*}} give it at least 8 MiB
#include "checks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static void setLimit(const char *bytes) {
  const int file = open(getenv("LIMIT_FILE"), O_WRONLY);
  // cgroup v1 refuses a limit until it has reclaimed enough.
  while (write(file, bytes, strlen(bytes)) < 0)
    EXPECT(errno == EBUSY);
  EXPECT(close(file) == 0);
}

int main(int argc, char **argv) {
  const int isEarly = argc == 3;
  if (isEarly)
    setLimit(argv[1]);
  const size_t bytes = (isEarly ? 16 : 256) * MIB;
  char *data = malloc(bytes);
  fillPattern(data, bytes / 2, 0);
  setLimit(argv[1]);
  fillPattern(data + bytes / 2, bytes / 2, bytes / 16);
  usleep(300000);
  EXPECT(holdsPattern(data, bytes, 0));
  free(data);
  return 0;
}
