// The code generator simplifies a function in which it expands memcmp. A call that looks for a twin
// must still read its distance from the linker's stub.
// RUN: clang %flags -fplugin=%plugin -fPIC -S %s -o - | FileCheck %s --implicit-check-not='step@GOTPCREL'
// CHECK: pagehint_twin_of
#include <string.h>

void step(double *grid);

int solve(double *grid, const char *name, long steps) {
  for (long done = 0; done < steps; done++)
    step(grid);
  return memcmp(name, "periodic", 8) == 0;
}
