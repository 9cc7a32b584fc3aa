// Arrays, stalls and remarks go by the user's lines, and not by those of a library of templates.
// REQUIRES: cgroup
// RUN: pagehint-c++ %flags -g -Rpass=pagehint -fno-caret-diagnostics %s -o %t 2> %t.out
// RUN: env PAGEHINT_REORDER=off pagehint run --limit 48M -- %t >> %t.out 2>&1
// RUN: FileCheck %s --implicit-check-not='array vectors.h' --implicit-check-not="hinted 'cells'" \
// RUN:   < %t.out
#include "../Inputs/library/vectors.h"

#include <cstdio>

int main(int count, char **) {
  const size_t length = size_t{16 << 20} * count;
  library::Vector ones(length);
  // CHECK: own_lines.cpp:[[@LINE+1]]:{{[0-9]+}}: remark: hinted
  ones.fill(1);
  std::printf("%g\n", ones.sum());
}
// CHECK: pagehint: array own_lines.cpp:[[@LINE-5]] (128 MiB)
// CHECK: pagehint: line own_lines.cpp:
