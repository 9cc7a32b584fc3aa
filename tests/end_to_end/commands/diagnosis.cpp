// The summary names the dearest arrays and lines, says whether they were hinted, and what to try.
// REQUIRES: cgroup
// RUN: pagehint-c++ %flags -g -Rpass-missed=pagehint %s -o %t 2> %t.remarks
// RUN: pagehint run --limit 48M --json --output %t.json -- %t 0
// RUN: %expect %t.json 'arrays[0]["bytes"] > 127 * MiB' 'arrays[0]["hinted_bytes"] > 300 * MiB' \
// RUN:   'diagnosis in ("floor", "floor_of_its_order", "computing")' 'lines[0]["hinted"]'
// RUN: env PAGEHINT_STATS=%t.stats pagehint run --limit 48M --remarks %t.remarks -- %t 20000 2>&1 \
// RUN:   | FileCheck %s
// RUN: %expect %t.stats 'peak_resident_bytes <= limit_bytes' 'peak_unpageable_bytes > 0'
// RUN: not pagehint run --remarks %t.absent -- true 2>&1 | grep 'cannot be read'
#include <cstdio>
#include <cstdlib>
#include <pagehint/pagehint.h>
#include <vector>

// CHECK: major faults {{[1-9][0-9]*$}}
// CHECK: peak memory {{.*}} unpageable
int main(int, char **argv) {
  const size_t hops = std::strtoul(argv[1], nullptr, 10);
  // CHECK: array diagnosis.cpp:[[@LINE+1]] (128 MiB): {{.*}} fetched
  std::vector<size_t> next(size_t{1} << 24);
  for (size_t index = 0; index < next.size(); ++index)
    next[index] = (index * 1664525 + 1013904223) % (size_t{1} << 24);
  size_t place = 0;
  PAGEHINT_SKIP_LOOP
  for (size_t hop = 0; hop < hops; ++hop)
    // CHECK: line diagnosis.cpp:[[@LINE+2]]: {{.*}} s of stall, not hinted
    // CHECK-NEXT: remark did not hint
    place = next[place];
  for (int sweep = 0; hops == 0 && sweep < 4; ++sweep) {
    for (const size_t value : next)
      place += value;
    std::printf("%zu\n", place);
  }
  std::printf("%zu\n", place);
}
// CHECK: why
// CHECK-NEXT: try
