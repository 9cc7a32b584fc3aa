// Every way of loading the plugin runs the pass, once.
// RUN: clang -O2 -fplugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fpass-plugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O3 -fplugin=%plugin -fpass-plugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fplugin=%plugin -flto=thin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fplugin=%plugin -flto -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fno-vectorize -fno-unroll-loops -S -emit-llvm %s -o %t.ll
// RUN: opt -load-pass-plugin=%plugin -passes=pagehint -S %t.ll | FileCheck %s
// RUN: opt -load-pass-plugin=%plugin -passes='default<O2>' -S %t.ll | FileCheck %s
//
// CHECK: call {{.*}} @pagehint.begin
// CHECK-NOT: call {{.*}} @pagehint.begin
// CHECK: call void @pagehint_prefetch_block
//
// A target that has no runtime is left alone.
// RUN: clang -O2 -fplugin=%plugin --target=nvptx64 -S -emit-llvm %s -o - \
// RUN:   | FileCheck %s --check-prefix=DEVICE --implicit-check-not=pagehint_
// DEVICE: define {{.*}} @scale

void scale(double *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] *= 2;
}
