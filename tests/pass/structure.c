// The shape of a hinted loop: entry test, prologue, strips, steady state and epilogue.
// RUN: clang -O2 -fno-vectorize -fno-unroll-loops -fno-discard-value-names -S -emit-llvm %s -o - \
// RUN:   | opt -load-pass-plugin=%plugin -passes=pagehint -S | FileCheck %s

void scale(double *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] *= 2;
}

// There is one copy of the loop. While data fits, a test before it and one after are all that runs.
// CHECK:      %pagehint.mask = load atomic i64, ptr @pagehint_paging_mask unordered
// CHECK-NEXT: icmp ne i64 %pagehint.mask, 0
// CHECK-NEXT: br i1
// CHECK:      pagehint.prologue:
// CHECK:      call void @pagehint_begin_loop(
// CHECK:      pagehint.strip:
// CHECK:      for.body:
// CHECK-NOT:  call
// CHECK:      fmul
// CHECK-NOT:  call
// CHECK:      icmp eq i64 %inc, %pagehint.stop
// CHECK-NEXT: br i1 {{.*}}, label %pagehint.left, label %for.body
// CHECK:      pagehint.left:
// CHECK-NEXT: br i1 {{.*}}, label %pagehint.strip.end, label %pagehint.after
// CHECK:      call i32 @pagehint_next_strip(
// CHECK:      pagehint.steady:
// CHECK-NOT:  call
// CHECK:      br label %pagehint.strip
// CHECK-NOT:  fmul

// Rows that are known to be short are hinted from outside only.
void scaleRows(double (*rows)[4000], long count) {
  for (long i = 0; i < count; i++)
    for (long j = 0; j < 4000; j++)
      rows[i][j] *= 2;
}
// CHECK-LABEL: @scaleRows
// CHECK:      call void @pagehint_begin_loop(
// CHECK-NOT:  call void @pagehint_begin_loop(

// So is a row of a declared plane, wherever in the plane it lies.
void copyEdges(double (*planes)[200][200], long count, long last, long length) {
  for (long k = 0; k < count; k++)
    for (long i = 0; i < length; i++)
      planes[k][0][i] += planes[k][last][i];
}
// CHECK-LABEL: @copyEdges
// CHECK:      call void @pagehint_begin_loop(
// CHECK-NOT:  call void @pagehint_begin_loop(

// Without a declared row, the two may be any distance apart. The inner loop stands by.
void addDistant(double *values, long count, long distance, long length) {
  for (long k = 0; k < count; k++)
    for (long i = 0; i < length; i++)
      values[k * 40000 + i] += values[k * 40000 + i + distance];
}
// CHECK-LABEL: @addDistant
// CHECK-COUNT-2: call void @pagehint_begin_loop(
