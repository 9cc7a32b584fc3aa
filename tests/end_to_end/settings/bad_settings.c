// A bad setting gets an error that names the value and the cure.
// RUN: pagehint-cc %flags %s -o %t
//
// RUN: not env PAGEHINT_MEMORY_LIMIT=lots %t 2>&1 | FileCheck %s --check-prefix=LIMIT
// LIMIT: pagehint: PAGEHINT_MEMORY_LIMIT="lots" is not a size; write one such as 512M
//
// RUN: export PAGEHINT_MEMORY_LIMIT=64M
// RUN: env PAGEHINT_SCRATCH_DIR=%t.missing %t 2>&1 | FileCheck %s --check-prefix=MISSING
// MISSING: will be killed if it uses more than 64 MiB: the scratch folder '{{.*}}.missing'
// MISSING-SAME: No such file or directory; set PAGEHINT_SCRATCH_DIR
// MISSING-NOT: malloc
//
// RUN: (ulimit -f 1000 && %t 2>&1) | FileCheck %s --check-prefix=SIZE
// SIZE: raise it with ulimit -f
// SIZE-NOT: malloc
//
// RUN: env PAGEHINT_STATS=%t.missing/stats %t 2>&1 | FileCheck %s --check-prefix=STATS
// STATS: cannot write PAGEHINT_STATS to '{{.*}}stats': No such file or directory; here they are:
// STATS: "scratch_allocations": 1
#include "checks.h"

int main(void) {
  void *volatile data = malloc(128 * MIB);
  if (data == NULL)
    perror("malloc");
  free(data);
  return 0;
}
