#include "replay/shared_memory.h"

#include "support/byte_size.h"

#include <fmt/core.h>

namespace pagehint {

SharedMemory::SharedMemory(std::vector<std::unique_ptr<TraceSource>> sources) {
  constexpr size_t MostTraces = size_t{1} << (64 - PageBits);
  if (sources.size() > MostTraces)
    throw std::runtime_error(fmt::format("at most {} traces can share one memory", MostTraces));
  for (std::unique_ptr<TraceSource> &added : sources) {
    if (!lanes_.empty() && added->pageBytes() != pageBytes())
      throw std::runtime_error(
          fmt::format("traces with pages of {} and of {} cannot share one memory; --page-size "
                      "gives the size of a text trace's",
                      formatBytes(pageBytes()), formatBytes(added->pageBytes())));
    hasClocks_ &= added->isRecorded();
    lanes_.push_back({std::move(added)});
  }
}

bool SharedMemory::Lane::hasMore() {
  if (next == waiting.size() && !hasEnded) {
    hasEnded = !source->read(waiting);
    next = 0;
  }
  return !hasEnded;
}

bool SharedMemory::read(std::vector<PageUse> &uses) {
  if (lanes_.size() == 1)
    return source(0).read(uses);
  constexpr size_t MergedAtOnce = 4096;
  const auto positionOf = [&](const Lane &lane) {
    return hasClocks_ ? lane.waiting[lane.next].microseconds : lane.taken;
  };
  uses.clear();
  while (uses.size() < MergedAtOnce) {
    Lane *first = nullptr;
    for (Lane &lane : lanes_)
      if (lane.hasMore() && (first == nullptr || positionOf(lane) < positionOf(*first)))
        first = &lane;
    if (first == nullptr)
      break;
    PageUse use = first->waiting[first->next++];
    ++first->taken;
    if (use.page >> PageBits != 0)
      throw std::runtime_error(
          fmt::format("page {} is too high for traces that share one memory; keep below 2^{}",
                      use.page, PageBits));
    use.page |= static_cast<Page>(first - lanes_.data()) << PageBits;
    uses.push_back(use);
  }
  return !uses.empty();
}

Arrival SharedMemory::arrivalOf(const PageUse &use) const {
  const size_t trace = traceOf(use.page);
  Arrival arrival{.page = use.page ^ static_cast<Page>(trace) << PageBits, .write = use.write};
  source(trace).locate(arrival);
  arrival.page = use.page;
  return arrival;
}

} // namespace pagehint
