// A scatter into more buckets than there are blocks in the budget does not thrash.
// REQUIRES: cgroup
// RUN: pagehint-cc %flags %s -o %t
// RUN: env PAGEHINT_STATS=%t.stats pagehint run --limit 64M --json --output %t.json -- timeout 200 %t
// RUN: %expect %t.stats 'pages_fetched > 5000'
// In huge pages it would read hundreds of gigabytes.
// RUN: %expect %t.json 'read_bytes < 8000 * MiB'
#include "checks.h"

enum { Buckets = 512, PerBucket = 48 * 1024 };

__attribute__((noinline)) static void scatter(const unsigned *keys, size_t count, unsigned *ends,
                                              unsigned *sorted) {
  for (size_t i = 0; i < count; i++) {
    const unsigned key = keys[i];
    sorted[ends[key % Buckets]++] = key;
  }
}

int main(void) {
  const size_t count = (size_t)Buckets * PerBucket;
  unsigned *volatile keys = malloc(count * sizeof *keys);
  unsigned *volatile sorted = malloc(count * sizeof *sorted);
  unsigned ends[Buckets];
  for (unsigned bucket = 0; bucket < Buckets; bucket++)
    ends[bucket] = bucket * PerBucket;
  // Each run of keys has one for every bucket, in an order that changes from run to run.
  unsigned *filling = keys;
  for (size_t i = 0; i < count; i++)
    filling[i] = i ^ (patternAt(i / Buckets, 0) % Buckets);

  scatter(keys, count, ends, sorted);
  const unsigned *result = sorted;
  size_t misplaced = 0;
  for (size_t i = 0; i < count; i++)
    misplaced += result[i] != i % PerBucket * Buckets + i / PerBucket;
  EXPECT(misplaced == 0);
  free(keys);
  free(sorted);
  return 0;
}
