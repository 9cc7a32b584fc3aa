#include "reorder/scatter.h"

#include "model/tuning.h"
#include "support/errno_guard.h"

namespace pagehint {

Scatter::Scatter(std::vector<AddressRange> arrays, size_t budget, BlockSize blockSize,
                 ScatterHost &host)
    : pagehint_scatter{1, AddressLimit, 0}, host_(host), arrays_(std::move(arrays)),
      budget_(budget), blockSize_(blockSize),
      sampleSize_(
          std::max<size_t>(PAGEHINT_MIN_SCATTER_ITERATIONS / 2, 2 * budget / blockSize.bytes())) {
  for (const AddressRange array : arrays_) {
    begin = std::min(begin, array.begin);
    end = std::max(end, array.end);
  }
}

bool Scatter::mayGain(const std::vector<AddressRange> &arrays, size_t iterations, size_t budget) {
  size_t bytes = 0;
  for (const AddressRange array : arrays)
    bytes += array.size();
  // With less than a store for each page, fetching just those pages is cheaper.
  return bytes > tuning.reuseThatFits.of(budget) && iterations >= bytes / PageBytes;
}

void Scatter::store(uintptr_t address, uint64_t value, size_t size) {
  const PendingStore store{address, value, size};
  if (log_ != nullptr && log_->add(store))
    return;
  const AddressRange bytes{store.address, store.address + store.bytes};
  const auto holds = [&](AddressRange array) { return array.contains(bytes); };
  if (log_ == nullptr && store.isAligned() && std::ranges::any_of(arrays_, holds)) {
    sample(store);
    return;
  }
  access(bytes);
  store.make();
}

void Scatter::access(AddressRange bytes) {
  if (std::ranges::any_of(arrays_, [&](AddressRange array) { return array.overlaps(bytes); }))
    stop();
}

void Scatter::stop() {
  const ErrnoGuard errnoGuard;
  for (const PendingStore &store : std::exchange(sample_, {}))
    store.make();
  if (const std::unique_ptr<StoreLog> log = std::move(log_))
    log->replay();
  arrays_.clear();
  is_worthwhile = 0;
}

void Scatter::sample(const PendingStore &store) {
  const ErrnoGuard errnoGuard;
  sample_.push_back(store);
  if (sample_.size() < sampleSize_)
    return;
  const size_t pages = countDistinct(PageBytes);
  const bool fillsBuckets = 4 * pages < sample_.size() &&
                            2 * pages * tuning.cursorPiece < tuning.reuseThatFits.of(budget_);
  const bool isWide =
      countDistinct(blockSize_.bytes()) * blockSize_.bytes() > tuning.wavefrontShare.of(budget_);
  // Where the end of each bucket can stay in memory, the loop's own hints move less than a log. The
  // sample's stores need the same, or each would fault in a huge page.
  if (isWide && fillsBuckets)
    for (const PendingStore &one : sample_)
      host_.prefetchBucket(one.address);
  else if (isWide)
    log_ = StoreLog::create(arrays_, budget_, blockSize_, host_);
  if (log_ == nullptr) {
    stop();
    return;
  }
  for (const PendingStore &one : std::exchange(sample_, {}))
    log_->add(one);
}

/// How many aligned units of a size the sample falls into.
size_t Scatter::countDistinct(size_t unitBytes) const {
  std::vector<uintptr_t> units;
  units.reserve(sample_.size());
  for (const PendingStore &store : sample_)
    units.push_back(store.address / unitBytes);
  std::ranges::sort(units);
  return std::ranges::unique(units).begin() - units.begin();
}

} // namespace pagehint
