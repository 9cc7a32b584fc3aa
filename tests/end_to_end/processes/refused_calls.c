// A kernel or a policy that refuses a facility costs speed, and nothing else.
// REQUIRES: cgroup, ptrace
// RUN: export PAGEHINT_REORDER=off
// RUN: pagehint-cc %flags %s -o %t
// DEFINE: %{refusing} = env PAGEHINT_STATS=%t.json PAGEHINT_IO=threads \
// DEFINE:   pagehint run --limit 64M --output %t.summary -- strace -f -o %t.trace
//
// RUN: %{refusing} -e trace=madvise -e inject=madvise:error=EINVAL %t 2>&1 | count 0
// RUN: %expect %t.json 'blocks_fetched > 100'
// RUN: FileCheck %s --check-prefix=ADVICE < %t.trace
// ADVICE-DAG: MADV_HUGEPAGE{{.*}}INJECTED
// ADVICE-DAG: MADV_POPULATE_READ{{.*}}INJECTED
// ADVICE-DAG: MADV_PAGEOUT{{.*}}INJECTED
//
// RUN: %{refusing} -e trace=clone,clone3 -e inject=clone,clone3:error=EAGAIN %t 2>&1 | \
// RUN:   FileCheck %s --check-prefix=THREADS --implicit-check-not=pagehint:
// RUN: %expect %t.json 'paging == False' 'scratch_allocations == 1'
// THREADS: pagehint: cannot start a helper thread, so the program runs without hints
//
// Each thread may start only four others, so the helper gets only four workers.
// RUN: %{refusing} -e trace=clone,clone3 -e inject=clone,clone3:error=EAGAIN:when=5+ %t 2>&1 | count 0
// RUN: %expect %t.json 'blocks_fetched > 100' && grep -q INJECTED %t.trace
//
// But a write that the disk fails must not go unnoticed.
// RUN: (%{refusing} -e trace=sync_file_range -e inject=sync_file_range:error=EIO %t 2>&1; \
// RUN:   test $? = 74) | FileCheck %s --check-prefix=LOST
// LOST: pagehint: the program is stopped, {{.*}} written to scratch: Input/output error
//
// Not even if the program's own thread, which alone is traced here, is the one to be told.
// RUN: (pagehint run --limit 64M --output %t.summary -- strace -o %t.trace \
// RUN:   -e trace=sync_file_range -e inject=sync_file_range:error=EIO %t move 2>&1; \
// RUN:   test $? = 74) | FileCheck %s --check-prefix=LOST
#include "checks.h"

#include <string.h>

int main(int argc, char **argv) {
  const size_t earlyBytes = argc > 1 && strcmp(argv[1], "move") == 0 ? 40 * MIB : 8;
  void *early = malloc(earlyBytes);
  fillPattern(early, earlyBytes, 2);
  const size_t bytes = 160 * MIB;
  void *data = malloc(bytes);
  fillPattern(data, bytes, 1);
  EXPECT(holdsPattern(data, bytes, 1) && holdsPattern(early, earlyBytes, 2));
  free(data);
  free(early);
  return 0;
}
