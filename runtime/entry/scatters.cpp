// The calls of a loop that scatters: decide from its first stores whether to log the rest.
#include "entry/runtime.h"
#include "entry/sharing.h"
#include "entry/store_log.h"

#include <pagehint/hint_abi.h>

namespace pagehint {
namespace {

class Scatter : public pagehint_scatter {
public:
  Scatter(std::vector<AddressRange> arrays, size_t budget, BlockSize blockSize)
      : pagehint_scatter{1, AddressLimit, 0}, arrays_(std::move(arrays)), budget_(budget),
        blockSize_(blockSize), sampleSize_(std::max<size_t>(PAGEHINT_MIN_SCATTER_ITERATIONS / 2,
                                                            2 * budget / blockSize.bytes())) {
    for (const AddressRange array : arrays_) {
      begin = std::min(begin, array.begin);
      end = std::max(end, array.end);
    }
  }

  bool storeQuickly(PendingStore store) { return log_ != nullptr && log_->addQuickly(store); }

  [[gnu::noinline]] void store(uintptr_t address, uint64_t value, size_t size) {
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

  void access(AddressRange bytes) {
    if (std::ranges::any_of(arrays_, [&](AddressRange array) { return array.overlaps(bytes); }))
      stop();
  }

  /// Makes the stores that wait. Later ones are made at once.
  [[gnu::noinline]] void stop() {
    const ErrnoGuard errnoGuard;
    for (const PendingStore &store : std::exchange(sample_, {}))
      store.make();
    if (const std::unique_ptr<StoreLog> log = std::move(log_)) {
      log->replay();
      Runtime::with([&](Runtime &runtime) {
        runtime.counters().add(Counter::StoresLogged, log->replayed());
      });
    }
    arrays_.clear();
    is_worthwhile = 0;
  }

private:
  void sample(const PendingStore &store) {
    const ErrnoGuard errnoGuard;
    sample_.push_back(store);
    if (sample_.size() < sampleSize_)
      return;
    const size_t pages = countDistinct(PageBytes);
    const bool fillsBuckets = 4 * pages < sample_.size() &&
                              2 * pages * tuning.cursorPiece < tuning.reuseThatFits.of(budget_);
    const bool isWide =
        countDistinct(blockSize_.bytes()) * blockSize_.bytes() > tuning.wavefrontShare.of(budget_);
    if (isWide && fillsBuckets)
      fetchBuckets();
    else if (isWide)
      log_ = StoreLog::create(arrays_, budget_, blockSize_);
    if (log_ == nullptr) {
      stop();
      return;
    }
    for (const PendingStore &one : std::exchange(sample_, {}))
      log_->add(one);
  }

  /// How many aligned units of a size the sample falls into.
  size_t countDistinct(size_t unitBytes) const {
    std::vector<uintptr_t> units;
    units.reserve(sample_.size());
    for (const PendingStore &store : sample_)
      units.push_back(store.address / unitBytes);
    std::ranges::sort(units);
    return std::ranges::unique(units).begin() - units.begin();
  }

  /// Where the end of each bucket can stay in memory, the loop's own hints move less than a log.
  /// The sample's stores need the same, or each would fault in a huge page.
  void fetchBuckets() const {
    static constexpr pagehint_site Site{PAGEHINT_SITE_MARK, "reordered loops"};
    for (const PendingStore &store : sample_)
      pagehint_prefetch_indirect(pointerTo(store.address), PAGEHINT_WRITE | PAGEHINT_SWEEP,
                                 addressOf(&Site));
  }

  std::vector<AddressRange> arrays_;
  size_t budget_;
  BlockSize blockSize_;
  size_t sampleSize_;
  std::vector<PendingStore> sample_;
  std::unique_ptr<StoreLog> log_;
};

/// An allocation's first bytes lie in ordinary memory. Mapped files are found too, so that their
/// refusal is counted.
std::vector<AddressRange> arraysAround(std::span<void *const> pointers) {
  return Runtime::with([&](Runtime &runtime) {
    std::vector<AddressRange> ranges;
    for (const uintptr_t address : std::views::transform(pointers, addressOf)) {
      const auto *part = runtime.space().scratch.parts().find({address, address + 2 * PageBytes});
      const AddressRange range =
          part != nullptr ? part->range : runtime.space().pagedRegions.writableFileAt(address);
      if (!range.empty() && std::ranges::count(ranges, range) == 0)
        ranges.push_back(range);
    }
    return ranges;
  });
}

bool isWorthLogging(const std::vector<AddressRange> &arrays, size_t iterations, size_t budget) {
  size_t bytes = 0;
  for (const AddressRange array : arrays)
    bytes += array.size();
  // With less than a store for each page, fetching just those pages is cheaper.
  return bytes > tuning.reuseThatFits.of(budget) && iterations >= bytes / PageBytes;
}

/// Stores to these are then made at once. What is logged has no second address, so every other
/// access that reaches it is seen.
void leaveOutSharedMemory(std::vector<AddressRange> &arrays) {
  const std::optional<SharedRanges> shared = findSharedMemory();
  if (!shared)
    arrays.clear();
  else if (std::erase_if(arrays, [&](AddressRange array) { return shared->overlaps(array); }) > 0)
    countRefusal(Counter::RefusedForSharedMemory);
}

} // namespace
} // namespace pagehint

using namespace pagehint;

pagehint_scatter *pagehint_begin_scatter(void *const *arrays, size_t count, size_t iterations) {
  const ErrnoGuard errnoGuard;
  Pager *pager = PagedRegions::pager();
  if (pager == nullptr || Runtime::reordering() == Reordering::Off ||
      Runtime::isBusyOnThisThread() || os::hasSignalHandler())
    return nullptr;
  std::vector<AddressRange> ranges = arraysAround({arrays, count});
  const size_t budget = pager->channels().budgetPerThread();
  if (!isWorthLogging(ranges, iterations, budget))
    return nullptr;
  leaveOutSharedMemory(ranges);
  if (!isWorthLogging(ranges, iterations, budget))
    return nullptr;
  return new Scatter(std::move(ranges), budget, pager->blockSize());
}

void pagehint_scatter_store(pagehint_scatter *scatter, void *address, uint64_t value,
                            size_t bytes) {
  auto &own = *static_cast<Scatter *>(scatter);
  if (!own.storeQuickly({addressOf(address), value, bytes}))
    own.store(addressOf(address), value, bytes);
}

void pagehint_scatter_access(pagehint_scatter *scatter, const void *address, size_t bytes) {
  static_cast<Scatter *>(scatter)->access({addressOf(address), addressOf(address) + bytes});
}

void pagehint_end_scatter(pagehint_scatter *scatter) {
  const std::unique_ptr<Scatter> own(static_cast<Scatter *>(scatter));
  own->stop();
}
