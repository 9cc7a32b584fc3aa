// Arrays on the stack are paged where they are, and hinted.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags -fopenmp %s -o %t
// RUN: pagehint-fortran -O2 %inputs/automatic_arrays.f90 -o %t.fortran
// RUN: ulimit -s unlimited
// RUN: export PAGEHINT_STATS=%t.json OMP_STACKSIZE=1G OMP_NUM_THREADS=2
// DEFINE: %{run} = pagehint run --limit 64M --output %t.summary --
// RUN: for kind in variable private threads; do \
// RUN:   %{run} %t $kind 256 && %expect %t.json 'blocks_fetched > 100' || exit 1; done
// RUN: %{run} %t recursion 256
// RUN: %{run} %t.fortran 256 | FileCheck %s
// CHECK: T
// RUN: env PAGEHINT_STOP_THREADS=never %{run} %t private 256
// RUN: pagehint-cc %flags -O0 -fopenmp %s -o %t 2>%t.messages && %{run} %t variable 128
// RUN: %{run} %t variable 16 && %expect %t.json 'peak_scratch_bytes == 0'
#include "out_of_core.h"

#include <pthread.h>
#include <setjmp.h>

static size_t bytes;
static jmp_buf back;

__attribute__((noinline)) static void useArray(size_t arrayBytes, uint64_t seed, int leaps) {
  uint64_t array[arrayBytes / 8];
  fillPattern(array, arrayBytes, seed);
  if (leaps) {
    const pid_t child = fork();
    if (child == 0) {
      const int wasIntact = holdsPattern(array, arrayBytes, seed);
      fillPattern(array + MIB / 8, MIB, 0);
      _exit(!wasIntact);
    }
    expectSuccess(child);
  }
  EXPECT(holdsPattern(array, arrayBytes, seed));
  if (leaps)
    longjmp(back, 1);
}

static void variable(void) {
  if (setjmp(back) == 0)
    useArray(bytes / 2, 1, 1);
  useArray(bytes, 2, 0);
}

static void private(void) {
  uint64_t array[bytes / 16];
#pragma omp parallel private(array)
  {
    const uint64_t seed = (uintptr_t)array;
    fillPattern(array, sizeof array, seed);
#pragma omp barrier
    EXPECT(holdsPattern(array, sizeof array, seed));
  }
}

static void *useOnThread(void *seed) {
  useArray(bytes, (uintptr_t)seed, 0);
  return NULL;
}

/* Each stack is unmapped, and the next takes its addresses. */
static void threads(void) {
  for (int round = 0; round < 3; round++) {
    pthread_attr_t attributes;
    pthread_t thread;
    EXPECT(pthread_attr_init(&attributes) == 0 &&
           pthread_attr_setstacksize(&attributes, bytes + MIB) == 0 &&
           pthread_create(&thread, &attributes, useOnThread, &attributes) == 0 &&
           pthread_join(thread, NULL) == 0);
  }
}

__attribute__((noinline)) static void recurse(size_t left) {
  uint64_t array[MIB / 64];
  fillPattern(array, sizeof array, left);
  if (left > sizeof array)
    recurse(left - sizeof array);
  EXPECT(holdsPattern(array, sizeof array, left));
}

int main(int argc, char **argv) {
  EXPECT(argc == 3);
  bytes = mebibytesFrom(argv[2]);
  if (strcmp(argv[1], "variable") == 0)
    variable();
  else if (strcmp(argv[1], "private") == 0)
  private();
  else if (strcmp(argv[1], "threads") == 0) threads();
  else recurse(bytes);
  return 0;
}
