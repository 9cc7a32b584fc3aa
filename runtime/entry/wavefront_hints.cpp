#include "entry/wavefront_hints.h"

#include "entry/discards.h"
#include "entry/runtime.h"
#include "entry/sharing.h"
#include "os/code_places.h"

namespace pagehint {
namespace {

/// The next wavefront is likely to start where this one did.
constexpr unsigned ReleasePriority = 1;

pagehint_tag tagOf(size_t array) {
  static constexpr auto Sites = [] {
    std::array<pagehint_site, 64> sites{};
    sites.fill({PAGEHINT_SITE_MARK, "reordered loops"});
    return sites;
  }();
  return addressOf(&Sites[array % Sites.size()]);
}

/// A part of a sweep as hints take it, by its distances from the sweep's start.
std::pair<const void *, ptrdiff_t> partOf(const SweptArray &array, Interval<size_t> bytes) {
  const auto length = static_cast<ptrdiff_t>(bytes.size());
  return array.descends ? std::pair(pointerTo(array.all.end - bytes.begin), -length)
                        : std::pair(pointerTo(array.all.begin + bytes.begin), length);
}

} // namespace

void WavefrontHints::beginWavefront(const WorkingSet &data, size_t nests) {
  // The other threads would wait for this chain, and only then run their own.
  if (published_ != nullptr && !published_->mustEnd)
    team_chains::askAllToEnd();
  if (!Runtime::isBusyOnThisThread())
    Runtime::with([&](Runtime &runtime) {
      runtime.counters().add(Counter::Wavefronts);
      runtime.counters().add(Counter::NestsDeferred, nests);
    });
  for (const AddressRange range : data.stationary)
    if (range.size() >= PAGEHINT_MIN_PAGED_BYTES)
      pagehint_prefetch_block(pointerTo(range.begin), static_cast<ptrdiff_t>(range.size()), 0,
                              tagOf(data.arrays.size()));
  releasedBytes_.assign(data.arrays.size(), 0);
  for (size_t index = 0; index < data.arrays.size(); ++index) {
    const SweptArray &array = data.arrays[index];
    const auto [start, step] = partOf(array, {0, array.bandBytes});
    pagehint_plan_sweep(start, step, array.windowBytes + array.bandBytes, 0, data.arrays.size(),
                        tagOf(index));
  }
}

void WavefrontHints::beginRound(const WorkingSet &data, const Progress &left) {
  for (size_t index = 0; index < data.arrays.size(); ++index) {
    const SweptArray &array = data.arrays[index];
    const size_t passed = array.behind(left).size();
    const auto [ahead, aheadLength] =
        partOf(array, {array.all.size() - array.ahead(left).size(), array.all.size()});
    const auto [behind, behindLength] =
        partOf(array, {std::exchange(releasedBytes_[index], passed), passed});
    pagehint_prefetch_release_block(ahead, aheadLength,
                                    PAGEHINT_SWEEP | (array.isWritten ? PAGEHINT_WRITE : 0), behind,
                                    behindLength, ReleasePriority, tagOf(index));
  }
}

void WavefrontHints::endWavefront(const WorkingSet &data) {
  for (size_t index = 0; index < data.arrays.size(); ++index) {
    const SweptArray &array = data.arrays[index];
    const auto [rest, length] = partOf(array, {releasedBytes_[index], array.all.size()});
    pagehint_release_block(rest, length, ReleasePriority, tagOf(index));
  }
  for (const AddressRange range : data.stationary)
    if (range.size() >= PAGEHINT_MIN_PAGED_BYTES)
      pagehint_release_block(pointerTo(range.begin), static_cast<ptrdiff_t>(range.size()),
                             ReleasePriority, PAGEHINT_NO_TAG);
}

void WavefrontHints::endChain(Ending ending, size_t largeNests) {
  if (published_ != nullptr)
    published_->mustEnd = false;
  if (isForTiles)
    return;
  const std::string callers = Runtime::reportsCosts() ? os::placesOfCallers() : "";
  Runtime::with([&](Runtime &runtime) {
    runtime.counters().add(Counter::PassesSaved, saturatingSub(largeNests, 1));
    if (ending != Ending::OtherThread)
      runtime.chainEnds().add(callers, describe(ending));
  });
}

void WavefrontHints::refuseSharedWrite() { countRefusal(Counter::RefusedForSharedMemory); }

void WavefrontHints::dropContents(AddressRange range) { discardFreed(range); }

void WavefrontHints::freeBlock(AddressRange block) { std::free(pointerTo(block.begin)); }

} // namespace pagehint
