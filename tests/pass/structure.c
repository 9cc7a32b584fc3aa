// The shape of a hinted loop: entry test, prologue, strips, steady state and epilogue.
// RUN: clang-19 -O2 -fno-vectorize -fno-unroll-loops -fno-discard-value-names -S -emit-llvm %s -o - \
// RUN:   | opt -load-pass-plugin=%plugin -passes=pagehint -S | FileCheck %s
//
// Both the untouched loop and the hinted one are vectorized.
// RUN: clang-19 -O2 -fplugin=%plugin -Rpass=loop-vectorize -c %s -o /dev/null 2>&1 \
// RUN:   | FileCheck %s --check-prefix=VECTOR
// VECTOR-COUNT-2: remark: vectorized loop

void scale(double *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] *= 2;
}

// CHECK:      %pagehint.mask = load atomic i64, ptr @pagehint_sweep_mask unordered
// CHECK-NEXT: [[FITS:%.*]] = icmp eq i64 %pagehint.mask, 0
// CHECK-NEXT: br i1 [[FITS]], label %pagehint.hinted.untouched, label %pagehint.hinted
// CHECK:      for.body.untouched:
// CHECK-NOT:  call
// CHECK:      pagehint.hinted:
// CHECK:      pagehint.prologue:
// CHECK:      call i64 @pagehint_plan_sweep(
// CHECK:      call void @pagehint_prefetch_block({{.*}}, i32 3, i64 [[TAG:ptrtoint \(.*\)]])
// CHECK:      pagehint.strip:
// CHECK:      for.body:
// CHECK-NOT:  call
// CHECK:      br i1 {{.*}}, label %pagehint.strip.check, label %for.body
// CHECK:      pagehint.steady:
// CHECK:      call void @pagehint_prefetch_release_block({{.*}}, i32 0, i64 [[TAG]])
// CHECK:      pagehint.epilogue:
// CHECK:      call void @pagehint_release_block({{.*}}, i32 0, i64 [[TAG]])
