// The code generator does not make quite the same of each copy of a loop. None of these differences
// changes how a result rounds, so none is a reason to withdraw a copy.
// RUN: for flags in '' '-O3 -march=native'; do \
// RUN:   clang %flags $flags -ffast-math -fplugin=%plugin %remarks -c %s -o %t.o 2>&1 \
// RUN:     | FileCheck %s --implicit-check-not='after all' || exit 1; done

enum { Side = 2000 };

struct {
  double rate, weight;
} physics;

// One copy takes a value from the store before it, and another loads it.
void substitute(double (*result)[Side], double (*factor)[Side], double (*term)[Side], int passes) {
  for (int pass = 0; pass < passes; pass++)
    // CHECK-DAG: :[[@LINE+1]]:{{.*}} can run in a wavefront
    for (int column = 1; column < Side - 1; column++)
      for (int row = Side - 2; row >= 1; row--)
        result[row][column] = factor[column][row] * result[row + 1][column] + term[column][row];
}

// A band reads the weight from its own state.
void relax(double *next, const double *now, long count, int passes) {
  for (int pass = 0; pass < passes; pass++)
    // CHECK-DAG: :[[@LINE+1]]:{{.*}} can run in a wavefront
    for (long i = 1; i < count - 1; i++)
      next[i] += (physics.weight * now[i + 1] - now[i - 1]) * 0.25;
}

// A call takes the place of the scattered store.
void deposit(double *grid, double *charge, const int *cell, long count, double rate) {
  // CHECK-DAG: :[[@LINE+1]]:{{.*}} scattered stores can be logged
  for (long i = 1; i < count - 1; i++) {
    const double share = (charge[i] + charge[i - 1]) * 0.5;
    grid[cell[i]] = share;
    charge[i] = share * rate + (charge[i] + charge[i + 1] + charge[i - 1]) * 0.25;
  }
}
