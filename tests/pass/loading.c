// Every way of loading the plugin runs the pass, once.
// RUN: clang -O2 -fplugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fpass-plugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O3 -fplugin=%plugin -fpass-plugin=%plugin -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fno-vectorize -fno-unroll-loops -S -emit-llvm %s -o %t.ll
// RUN: opt -load-pass-plugin=%plugin -passes=pagehint -S %t.ll | FileCheck %s
// RUN: opt -load-pass-plugin=%plugin -passes='default<O2>' -S %t.ll | FileCheck %s
//
// CHECK: call {{.*}} @pagehint_begin_loop
// CHECK-NOT: call {{.*}} @pagehint_begin_loop
// CHECK: call {{.*}} @pagehint_next_strip
//
// Under link-time optimization the code is left as it is, for the linker's pipeline.
// RUN: for kind in thin full; do \
// RUN:   clang -O2 -fplugin=%plugin -flto=$kind -S -emit-llvm %s -o %t.$kind.ll && \
// RUN:   FileCheck %s --check-prefix=LATER --implicit-check-not=@pagehint < %t.$kind.ll || exit 1; done
// LATER: module asm ".quad pagehint_linked_without_pass"
// RUN: opt -load-pass-plugin=%plugin -passes='thinlto<O2>' -S %t.thin.ll \
// RUN:   | FileCheck %s --implicit-check-not=without_pass
// RUN: opt -load-pass-plugin=%plugin -passes='lto<O2>' -S %t.full.ll \
// RUN:   | FileCheck %s --implicit-check-not=without_pass
//
// Each pass has a name.
// RUN: opt -load-pass-plugin=%plugin -S %t.ll \
// RUN:   -passes='pagehint-skips,pagehint-options,function(pagehint-shares),pagehint-reorder' \
// RUN:   | opt -load-pass-plugin=%plugin -S -passes='function(pagehint,pagehint-stack),pagehint-static' \
// RUN:   | FileCheck %s
//
// A target that has no runtime is left alone.
// RUN: clang -O2 -fplugin=%plugin --target=nvptx64 -S -emit-llvm %s -o - \
// RUN:   | FileCheck %s --check-prefix=DEVICE --implicit-check-not=pagehint_
// DEVICE: define {{.*}} @scale

void scale(double *values, long count) {
  for (long i = 0; i < count; i++)
    values[i] *= 2;
}
