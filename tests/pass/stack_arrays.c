// Arrays on the stack are announced if they are large, and then hinted.
// RUN: clang -O2 -fplugin=%plugin -S -emit-llvm %s -o - | FileCheck %s --check-prefixes=CHECK,HINTED
// RUN: clang -O0 -fplugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
void use(double *values);

// CHECK-LABEL: @small(
// CHECK-NOT: pagehint
void small(void) {
  double values[1000];
  use(values);
}

// CHECK-LABEL: @fixed(
// CHECK: notail call void @pagehint_stack_grown(i64 8000000)
void fixed(void) {
  double values[1000000];
  use(values);
}

// CHECK-LABEL: @variable(
// CHECK: alloca double, i64
// CHECK: icmp uge i64 [[BYTES:%[0-9]+]], 65536
// CHECK: notail call void @pagehint_stack_grown(i64 [[BYTES]])
// HINTED: @pagehint_begin_loop
void variable(long count) {
  double values[count];
  for (long i = 0; i < count; i++)
    values[i] = (double)i;
  use(values);
}
