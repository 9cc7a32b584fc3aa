// What a hint costs the thread that gives it, through the shared library and with paging in play.
// Run it under a limit below 1 GiB, such as PAGEHINT_MEMORY_LIMIT=256M.
#include <benchmark/benchmark.h>
#include <cstdlib>
#include <pagehint/hint_abi.h>
#include <thread>

namespace {

constexpr ptrdiff_t DataBytes = ptrdiff_t{1} << 30;
constexpr ptrdiff_t PageBytes = 4096;
constexpr pagehint_tag Tag = 1;

/// A block on scratch that has been prefetched, so that further hints say nothing new.
const char *residentBlock(benchmark::State &state) {
  static const char *const Data = [] {
    const void *data = std::calloc(DataBytes, 1);
    // Memory that is barely touched would stay ordinary.
    pagehint_prefetch_block(data, DataBytes, PAGEHINT_WRITE | PAGEHINT_SWEEP, Tag + 100);
    return static_cast<const char *>(data);
  }();
  if (Data == nullptr || pagehint_paging_mask == 0) {
    state.SkipWithError("paging is not in play; set PAGEHINT_MEMORY_LIMIT=256M");
    return nullptr;
  }
  const char *block = Data + (DataBytes / 2) + PageBytes;
  pagehint_prefetch_block(block, PageBytes, 0, PAGEHINT_NO_TAG);
  std::this_thread::sleep_for(std::chrono::milliseconds(30));
  return block;
}

void prefetchOfResidentPage(benchmark::State &state) {
  const char *block = residentBlock(state);
  for ([[maybe_unused]] auto iteration : state)
    pagehint_prefetch_block(block, PageBytes, 0, Tag);
}

void releaseOfAbsentPage(benchmark::State &state) {
  const char *block = residentBlock(state);
  for ([[maybe_unused]] auto iteration : state)
    pagehint_release_block(block - (DataBytes / 4), PageBytes, 1, PAGEHINT_NO_TAG);
}

void repeatedRelease(benchmark::State &state) {
  const char *block = residentBlock(state);
  for ([[maybe_unused]] auto iteration : state)
    pagehint_release_block(block, PageBytes, 1, Tag);
}

/// Two hints in one call, as compiled loops give them.
void steadyStateWithinABlock(benchmark::State &state) {
  const char *block = residentBlock(state);
  for ([[maybe_unused]] auto iteration : state)
    pagehint_prefetch_release_block(block + PageBytes, DataBytes / 4, PAGEHINT_SWEEP, block,
                                    PageBytes, 1, Tag);
}

BENCHMARK(prefetchOfResidentPage);
BENCHMARK(releaseOfAbsentPage);
BENCHMARK(repeatedRelease);
BENCHMARK(steadyStateWithinABlock);

} // namespace

BENCHMARK_MAIN();
