#include "paging/sampler.h"

#include "os/process_usage.h"

namespace pagehint {
namespace {

using namespace std::chrono_literals;

// Each rest is a multiple of the work. Scans are more frequent while they are what keeps the limit.
constexpr int WatchRest = 100;
constexpr int ScanRest = 300;
/// Each use that a trace lacks flatters whatever policy is replayed on it.
constexpr int TracingEffort = 5;
constexpr int FaultingScanRest = 8;

/// Requests wait during a scan.
constexpr Duration LongestScan = 300us;
constexpr unsigned RoundsPerFullScan = 16;
constexpr size_t ScanSliceBytes = 64 * MiB;
/// Rest that went unused is saved for this long, so that a burst of faults can be followed.
constexpr Duration LongestSavedRest = 200ms;
constexpr Duration FaultingLifetime = 300ms;

// What the program pays to map a block again, measured where faults are dear. A store goes through
// the file system, and a load maps sixteen small pages at once.
constexpr Duration HugeLoadFault = 7us;
constexpr Duration HugeStoreFault = 25us;
constexpr Duration LoadFaultPerPage = 350ns;
constexpr Duration StoreFaultPerPage = 10us;

/// The last few may still be in use, and would show again at once.
constexpr size_t FewestUnwatched = 2;

} // namespace

void Sampler::add(AddressRange range, const Region &region) {
  if (!region.blind)
    visible_.assign(range, true);
}

void Sampler::remove(AddressRange range) {
  visible_.erase(range);
  const BlockRange blocks = blockSize_.covering(range);
  for (auto position = mapped_.lower_bound(blocks.begin);
       position != mapped_.end() && position->first < blocks.end;)
    position = forget(position);
}

bool Sampler::isFaulting(Time now) const {
  return lastFault_ && now - *lastFault_ < FaultingLifetime;
}

int Sampler::effort() const { return scheduler_.journal().isKept ? TracingEffort : 1; }

Time Sampler::step(Time now) {
  if (!pageMap_)
    pageMap_.emplace();
  const os::ProcessUsage usage = os::processUsage();
  if (std::exchange(diskActivity_, usage.majorFaults + usage.sectorsRead) != diskActivity_)
    lastFault_ = now;
  const int rest = isFaulting(now) ? FaultingScanRest : ScanRest / effort();
  if (now >= lastScan_ + scanCost_ * rest) {
    scan(now);
    watchSome(now);
  }
  return lastScan_ + scanCost_ * rest;
}

void Sampler::scan(Time now) {
  lastScan_ = now;
  scanCost_ = {};
  while (scanCost_ < LongestScan) {
    const auto *next = visible_.atOrAfter(cursor_);
    if (next == nullptr) {
      cursor_ = 0;
      ++rounds_;
      break;
    }
    const uintptr_t begin = alignDown(std::max(cursor_, next->range.begin), blockSize_.bytes());
    cursor_ = std::min(begin + ScanSliceBytes, alignUp(next->range.end, blockSize_.bytes()));
    const BlockRange blocks = blockSize_.covering({begin, cursor_});
    const Duration workedBefore = os::threadTime();
    const std::vector<Mapped> found = readPageTables(blocks);
    scanCost_ += os::threadTime() - workedBefore;
    compare(blocks, found);
  }
}

std::vector<Sampler::Mapped> Sampler::readPageTables(BlockRange blocks) {
  // A block that is wholly mapped can only show that the kernel has taken it, which is rare under
  // a policy.
  const bool skipsWhole = scheduler_.governor().isActive() && rounds_ % RoundsPerFullScan != 0;
  std::vector<Mapped> found(blocks.size());
  RangeMap<bool> wanted;
  for (const AddressRange &part : visible_.rangesWithin(blockSize_.addresses(blocks)))
    wanted.join(part, true);
  for (auto known = mapped_.lower_bound(blocks.begin);
       skipsWhole && known != mapped_.end() && known->first < blocks.end; ++known) {
    const auto &[block, mapped] = *known;
    if (mapped.bytes == blockSize_.bytes() && !mapped.isHuge && scheduler_.isRecorded(block)) {
      found[block - blocks.begin] = mapped;
      wanted.erase(blockSize_.addresses(block));
    }
  }

  for (const AddressRange &part : wanted.rangesWithin(AllAddresses)) {
    for (const os::PageMap::Run &run :
         pageMap_ ? pageMap_->mappedRuns(part) : os::PageMap::Runs()) {
      const BlockRange touched = blockSize_.covering(run.range);
      for (Block block = touched.begin; block < touched.end; ++block) {
        found[block - blocks.begin].bytes +=
            run.range.intersect(blockSize_.addresses(block)).size();
        found[block - blocks.begin].isHuge = run.isHuge;
      }
    }
  }
  return found;
}

void Sampler::compare(BlockRange blocks, const std::vector<Mapped> &found) {
  for (Block block = blocks.begin; block < blocks.end; ++block) {
    Mapped now = found[block - blocks.begin];
    const auto known = mapped_.find(block);
    const size_t before = known != mapped_.end() ? known->second.bytes : 0;
    // It may have been evicted and have come back since the last look.
    const bool isUsed = now.bytes > before || (now.bytes > 0 && !scheduler_.isRecorded(block));
    if (!isUsed && now.bytes == before)
      continue;
    if (known != mapped_.end())
      forget(known);
    if (now.bytes > 0) {
      now.turn = ++turns_;
      toWatch_.emplace(now.turn, block);
      mapped_.emplace(block, now);
    }
    // A block of small pages grows all the time, and is left for the survey to measure.
    if (isUsed && (before == 0 || !scheduler_.isRecorded(block)))
      noticeFirstUse(block);
    else if (isUsed)
      scheduler_.noteUse(block);
    else if (scheduler_.isRecorded(block))
      survey_.examine(blockSize_.addresses(block), false);
  }
}

void Sampler::noticeFirstUse(Block block) {
  mappings_.noteUse(block);
  if (!scheduler_.isWhole(block))
    survey_.examine(blockSize_.addresses(block), false);
  scheduler_.noteUse(block);
  // The kernel reads ahead of a sweep, and what it has read takes room already.
  constexpr Block MostBlocksAhead = 16;
  const Block last = isFaulting(lastScan_) ? block + MostBlocksAhead : block;
  for (Block next = block + 1; next <= last && scheduler_.isWhole(next - 1); ++next)
    if (!scheduler_.isWhole(next))
      survey_.examine(blockSize_.addresses(next), false);
}

Sampler::MappedBlocks::iterator Sampler::forget(MappedBlocks::iterator position) {
  toWatch_.erase(position->second.turn);
  return mapped_.erase(position);
}

void Sampler::watchSome(Time now) {
  nextWatch_ = std::max(nextWatch_, now - LongestSavedRest);
  while (nextWatch_ <= now && toWatch_.size() > FewestUnwatched) {
    // If there is no time for all, the oldest alone would be evicted before they could show a use.
    takesOldest_ = !takesOldest_;
    const auto next =
        takesOldest_ ? toWatch_.begin() : std::prev(toWatch_.end(), FewestUnwatched + 1);
    const auto position = mapped_.find(next->second);
    const auto [block, mapped] = *position;
    toWatch_.erase(next);
    if (!scheduler_.mayWatch(block)) {
      // Its turn comes again, but not in this call.
      toWatch_.emplace(position->second.turn = ++turns_, block);
      return;
    }
    const Duration workedBefore = os::threadTime();
    Duration cost{};
    if (mappings_.dropPageTables(blockSize_.addresses(block))) {
      cost = costOfNextUse(block, mapped);
      mapped_.erase(position);
      scheduler_.noteWatched(block);
    }
    nextWatch_ += (cost + os::threadTime() - workedBefore) * WatchRest / effort();
  }
}

Duration Sampler::costOfNextUse(Block block, const Mapped &mapped) const {
  const bool isStoredTo = mappings_.isModified(blockSize_.addresses(block));
  if (mapped.isHuge)
    return isStoredTo ? HugeStoreFault : HugeLoadFault;
  return (isStoredTo ? StoreFaultPerPage : LoadFaultPerPage) * (mapped.bytes / PageBytes);
}

} // namespace pagehint
