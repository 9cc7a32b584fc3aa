// Static arrays outgrow the limit and are hinted, in every code model, and in Fortran too.
// REQUIRES: cgroup
// DEFINE: %{check} = env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t && \
// DEFINE:   %expect %t.json 'allocations_migrated >= 1' 'blocks_fetched > 150'
// RUN: export PAGEHINT_REORDER=off
// RUN: pagehint-cc %flags %s -o %t && %{check}
// RUN: pagehint-cc %flags -mcmodel=medium -DUNUSED_MIB=2200 -no-pie %s -o %t && %{check}
// RUN: pagehint-cc %flags -mcmodel=large -fuse-ld=lld %s -o %t && %{check}
// RUN: cd %T
// RUN: pagehint-fortran -O2 -mcmodel=medium %inputs/static_data.f90 -o %t && %{check}
// RUN: pagehint-fortran -O2 -mcmodel=large %inputs/static_data.f90 -o %t && %{check}
//
// While they fit they stay where they are.
// RUN: env PAGEHINT_STATS=%t.json %t && %expect %t.json 'paging == False'
#include "checks.h"

#include <sys/wait.h>
#include <unistd.h>

#ifndef UNUSED_MIB
#define UNUSED_MIB 1
#endif

enum { Words = 12 << 20, GivenWords = 1 << 20 };

static uint64_t first[Words];
static uint64_t second[Words];
static volatile char unused[UNUSED_MIB * MIB];
static volatile uint64_t given[GivenWords] = {7, [GivenWords / 2] = 8};
static volatile int isChild;

int main(void) {
  EXPECT(given[0] == 7 && given[GivenWords / 2] == 8 && unused[sizeof unused - 1] == 0);
  fillPattern(first, sizeof first, 1);
  for (size_t index = 0; index < Words; index++)
    second[index] += first[index];
  const pid_t child = fork();
  if (child == 0) {
    isChild = 1;
    given[GivenWords / 2] = first[Words / 2] = 0;
    _exit(!holdsPattern(second, sizeof second, 1));
  }
  int status = 1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
  EXPECT(!isChild && given[GivenWords / 2] == 8);
  EXPECT(holdsPattern(first, sizeof first, 1) && holdsPattern(second, sizeof second, 1));
  return 0;
}
