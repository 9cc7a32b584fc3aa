// BUK rewritten around STXXL: each round sorts a copy of the keys, and finds the ranks in that.
// NOLINTBEGIN(readability-identifier-naming): STXXL asks for its own names
#include "../programs/buk_problem.h"

#include <climits>
#include <iostream>
#include <malloc.h>
#include <stxxl/ksort>
#include <stxxl/vector>

namespace {

constexpr unsigned BlockBytes = 1 << 19;
using Keys = stxxl::VECTOR_GENERATOR<unsigned, 1, 2, BlockBytes>::result;

/// Spreads the keys over all 32 bits, which the library's radix sort distributes by.
struct SpreadKey {
  using key_type = unsigned;
  key_type operator()(unsigned key) const { return key; }
  static unsigned min_value() { return 0; }
  static unsigned max_value() { return UINT_MAX; }
};

uint64_t sortKeys(const Problem &problem, size_t memoryBytes) {
  const int shift = 32 - __builtin_ctzl(problem.keyLimit);
  const auto spread = [&](long key) { return static_cast<unsigned>(key << shift) + 1; };
  Keys keys(problem.keys);
  Keys sorted(problem.keys);
  uint64_t state = UsualSeed;
  {
    Keys::bufwriter_type writer(keys);
    for (long i = 0; i < problem.keys; i++)
      writer << spread(nextKey(&state, problem.keyLimit));
  }

  for (int round = 1; round <= Rounds; round++) {
    keys[round] = spread(round);
    keys[round + Rounds] = spread(problem.keyLimit - round);
    keys.flush();
    {
      Keys::bufwriter_type writer(sorted);
      for (const unsigned key : Keys::bufreader_type(keys))
        writer << key;
    }
    stxxl::ksort(sorted.begin(), sorted.end(), SpreadKey(), memoryBytes);
    for (const Probe &probe : problem.probes) {
      const unsigned key = std::as_const(keys)[probe.index];
      // NOLINTNEXTLINE(modernize-use-ranges): the library's iterators predate them
      const auto first = std::lower_bound(sorted.cbegin(), sorted.cend(), key);
      verifyRank(&probe, round, first - sorted.cbegin());
    }
  }

  uint64_t checksum = 0;
  uint64_t index = 0;
  for (const unsigned key : Keys::bufreader_type(sorted))
    checksum += (key >> shift) * index++;
  return checksum;
}

} // namespace

int main(int argc, char **argv) try {
  requireArguments(argc, 3, "buk_stxxl CLASS|KEYS FOLDER MEMORY_BYTES");
  const Problem problem = problemOf(argv[1]);
  const uint64_t diskBytes = 4 * sizeof(unsigned) * problem.keys + 64 * BlockBytes;
  // The library reports on standard output, and in two files of the working folder.
  std::cout.setstate(std::ios::failbit);
  setenv("STXXLLOGFILE", "/dev/null", 1);
  setenv("STXXLERRLOGFILE", "/dev/null", 1);
  stxxl::config::get_instance()->add_disk(
      {std::string(argv[2]) + "/stxxl", diskBytes, "syscall unlink direct=on"});
  // Otherwise the heap keeps the buffers of each sort, and outgrows the limit.
  mallopt(M_MMAP_THRESHOLD, BlockBytes);
  const uint64_t checksum = sortKeys(problem, positiveNumber(argv[3]) / 4 * 3);
  printf("%lu\n", static_cast<unsigned long>(checksum));
  return 0;
} catch (const std::exception &error) {
  fprintf(stderr, "%s\n", error.what());
  return 1;
}
// NOLINTEND(readability-identifier-naming)
