// The shape of a hinted loop: entry test, prologue, strips, steady state and epilogue.
// RUN: clang -O2 -fno-vectorize -fno-unroll-loops -fno-discard-value-names -S -emit-llvm %s -o - \
// RUN:   | opt -load-pass-plugin=%plugin -passes=pagehint -S | FileCheck %s
//
// Both the untouched loop and the hinted one are vectorized.
// RUN: clang -O2 -fplugin=%plugin -Rpass=loop-vectorize -c %s -o /dev/null 2>&1 \
// RUN:   | FileCheck %s --check-prefix=VECTOR
// VECTOR-COUNT-3: remark: vectorized loop

void scale(double *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] *= 2;
}

// CHECK:      %pagehint.mask = load atomic i64, ptr @pagehint_paging_mask unordered
// CHECK:      and i64 {{.*}}%pagehint.mask
// CHECK:      br i1 {{.*}}, label %pagehint.hinted, label %pagehint.hinted.untouched
// CHECK:      for.body.untouched:
// CHECK-NOT:  call
// CHECK:      pagehint.hinted:
// CHECK:      pagehint.prologue:
// CHECK:      call { i64, i64 } @pagehint.begin(
// CHECK:      pagehint.strip:
// CHECK:      for.body:
// CHECK-NOT:  call
// CHECK:      br i1 {{.*}}, label %pagehint.strip.check, label %for.body
// CHECK:      pagehint.steady:
// CHECK:      call void @pagehint.advance({{.*}}, i64 0)
// CHECK:      pagehint.epilogue:
// CHECK:      call void @pagehint.advance({{.*}}, i64 1)

// Rows that are known to be short are hinted from outside only, so no copy is needed.
void scaleRows(double (*rows)[4000], long count) {
  for (long i = 0; i < count; i++)
    for (long j = 0; j < 4000; j++)
      rows[i][j] *= 2;
}
// CHECK-LABEL: @scaleRows
// CHECK-NOT:  untouched
// CHECK:      @pagehint.begin(
// CHECK-NOT:  @pagehint.begin(

// Nor is one needed for a row of a declared plane, wherever in the plane it lies.
void copyEdges(double (*planes)[200][200], long count, long last, long length) {
  for (long k = 0; k < count; k++)
    for (long i = 0; i < length; i++)
      planes[k][0][i] += planes[k][last][i];
}
// CHECK-LABEL: @copyEdges
// CHECK-NOT:  untouched

// Without a declared row, the two may be any distance apart. Only the inner loop is copied.
void addDistant(double *values, long count, long distance, long length) {
  for (long k = 0; k < count; k++)
    for (long i = 0; i < length; i++)
      values[k * 40000 + i] += values[k * 40000 + i + distance];
}
// CHECK-LABEL: @addDistant
// CHECK-NOT:  untouched
// CHECK:      @pagehint.begin(
// CHECK:      label %pagehint.hinted.untouched

// CHECK-LABEL: define internal { i64, i64 } @pagehint.begin
// CHECK:      call i64 @pagehint_plan_sweep(
// CHECK:      call void @pagehint_prefetch_block(
// CHECK-LABEL: define internal void @pagehint.advance
// CHECK:      call void @pagehint_prefetch_release_block(
// CHECK:      call void @pagehint_release_block(
