// -pagehint-debug prints each plan, each refusal and the totals. Without it, nothing is printed.
// RUN: clang %flags %scalar -fplugin=%plugin -c %s -o %t.o -mllvm -pagehint-debug 2>&1 | FileCheck %s
// RUN: clang %flags -fplugin=%plugin -c %s -o %t.o 2>&1 | count 0

// CHECK: pagehint: refused ({{[A-Za-z]+}}):{{.*}}load
// CHECK: pagehint: plan for scale
// CHECK-NEXT: loop at depth 1: 2 streams, 0 indirect
// CHECK: 1 pagehint - Loop nests with hints
// CHECK: 2 pagehint - Streams of affine references
struct Node {
  struct Node *next;
};

long length(const struct Node *node) {
  long count = 0;
  for (; node != 0; node = node->next)
    count++;
  return count;
}

void scale(long count, const double *from, double *to) {
  for (long i = 0; i < count; i++)
    to[i] = 2 * from[i];
}
