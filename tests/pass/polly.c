// Plans that are better with Polly, and what remains when isl runs out of its allowance.
// RUN: clang -O2 -fplugin=%plugin %remarks -c %s -o /dev/null 2>&1 | FileCheck %s
// RUN: clang -O2 -fplugin=%plugin %remarks -mllvm -pagehint-isl-operations=1 -c %s \
// RUN:   -o /dev/null 2>&1 | FileCheck %s --check-prefix=WITHOUT
// WITHOUT: hinted 'values' {{.*}} priority 0 [
//
// RUN: clang %flags %scalar -fplugin=%plugin %s %recorder -o %t
// RUN: env STRIP=25 TRACE=1 %t | FileCheck %s --match-full-lines --check-prefix=EXACT
// RUN: clang %flags %scalar -fplugin=%plugin -mllvm -pagehint-isl-operations=0 %s %recorder -o %t
// RUN: env STRIP=25 TRACE=1 %t | FileCheck %s --match-full-lines --check-prefix=WHOLE

extern const char *recordedArray;

// Only the part that the condition lets through is fetched.
__attribute__((noinline)) void addInWindow(long *values, long count, long first, long end) {
  for (long i = 0; i < count; i++)
    if (i >= first && i < end)
      // CHECK: hinted 'values' {{.*}} only in the iterations that its condition allows
      values[i] += i;
}
// EXACT:      plan step 8 window 8
// EXACT-NEXT: prefetch 320 +160 read
// EXACT-NEXT: prefetch 320 +160 read
// EXACT-NEXT: prefetch 400 +80 read
// EXACT-NEXT: release 320 +80 priority 0
// EXACT-NEXT: release 400 +80 priority 0
// EXACT-NOT:  {{.+}}
// WHOLE:      prefetch 0 +800 read

int main(int argc, char **argv) {
  (void)argv;
  static long values[100];
  long *volatile opaque = values;
  recordedArray = (const char *)values;
  addInWindow(opaque, 100L * argc, 40L * argc, 60L * argc);
  return 0;
}
