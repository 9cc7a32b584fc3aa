// Requests go through io_uring, or through plain calls where that is forbidden.
// REQUIRES: io_uring, ptrace
// RUN: pagehint-cc %flags %s -o %t
// RUN: export PAGEHINT_MEMORY_LIMIT=64M PAGEHINT_STATS=%t.json PAGEHINT_REORDER=off
// RUN: %t && %expect %t.json 'io == "uring"' 'blocks_fetched > 200'
// RUN: env PAGEHINT_IO=threads %t && %expect %t.json 'io == "threads"' 'blocks_fetched > 200'
// DEFINE: %{forbid} = strace -f -o /dev/null -e trace=io_uring_setup \
// DEFINE:   -e inject=io_uring_setup:error=EPERM
// RUN: %{forbid} %t && %expect %t.json 'io == "threads"' 'blocks_fetched > 200'
// RUN: env PAGEHINT_IO=uring %{forbid} %t 2>&1 | FileCheck %s --check-prefix=ASKED
// ASKED: io_uring is not available here; using threads
//
// The computing thread issues none of them.
// RUN: strace -o %t.trace %t
// RUN: FileCheck %s < %t.trace
// CHECK: getppid
// CHECK-NOT: {{madvise|mincore|io_uring|sync_file_range|fadvise}}
// CHECK: getppid
#include "checks.h"

#include <unistd.h>

int main(void) {
  const size_t bytes = 256 * MIB;
  void *data = malloc(bytes);
  EXPECT(data != NULL);
  getppid();
  fillPattern(data, bytes, 1);
  EXPECT(holdsPattern(data, bytes, 1));
  getppid();
  free(data);
  return 0;
}
