#include "memory/paged_regions.h"

#include "limits/budget_sources.h"
#include "os/thread_census.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

void PagedRegions::add(AddressRange range, const Region &region) {
  remove(range);
  regions_.assign(range, region);
  bytes_[static_cast<size_t>(region.backing)] += range.size();
  if (heldBack_)
    heldBack_->join(range, true);
  else if (Pager *running = pager())
    attach(*running, range);
}

AddressRange PagedRegions::writableFileAt(uintptr_t address) const {
  const auto *entry = regions_.find({address, address + 1});
  return entry != nullptr && entry->value.backing == Backing::WritableFile ? entry->range
                                                                           : AddressRange{};
}

void PagedRegions::tellPager() {
  const std::optional<RangeMap<bool>> changed = std::exchange(heldBack_, std::nullopt);
  Pager *running = pager();
  if (running == nullptr || !changed)
    return;
  for (const AddressRange &range : changed->rangesWithin(AllAddresses)) {
    running->detach(range);
    running->assignPolicy(range, {});
    running->nameArray(range, "");
    attach(*running, range);
  }
}

/// Tells the pager all that is known of a range.
void PagedRegions::attach(Pager &running, AddressRange range) const {
  for (const auto &[part, maker] : policies_.entries(range))
    running.assignPolicy(part, maker);
  for (const auto &[part, region] : regions_.entries(range))
    running.attach(part, region);
  for (const AddressRange &part : random_.rangesWithin(range))
    running.expectRandomAccess(part, true);
  for (const auto &[part, callers] : names_.entries(range))
    running.nameArray(part, callers);
}

void PagedRegions::assignPolicy(AddressRange range, const PolicyMaker &maker) {
  if (maker.make)
    policies_.assign(range, maker);
  else if (policies_.extract(range).empty())
    return;
  if (heldBack_)
    heldBack_->join(range, true);
  else if (Pager *running = pager())
    running->assignPolicy(range, maker);
}

void PagedRegions::expectRandomAccess(AddressRange range, bool isRandom) {
  if (isRandom)
    random_.join(range, true);
  else if (random_.extract(range).empty())
    return;
  if (Pager *running = pager())
    running->expectRandomAccess(range, isRandom);
}

void PagedRegions::nameArray(AddressRange range, const std::string &callers) {
  if (!callers.empty())
    names_.assign(range, callers);
  else if (names_.extract(range).empty())
    return;
  if (heldBack_)
    heldBack_->join(range, true);
  else if (Pager *running = pager())
    running->nameArray(range, callers);
}

void PagedRegions::moveAdvice(AddressRange range, uintptr_t distance) {
  const std::vector<RangeMap<std::string>::Entry> names = names_.entries(range);
  const std::vector<RangeMap<PolicyMaker>::Entry> policies = policies_.entries(range);
  const std::vector<AddressRange> random = random_.rangesWithin(range);
  forgetAdvice(range);
  for (const auto &[part, maker] : policies)
    assignPolicy(part.movedBy(distance), maker);
  for (const AddressRange &part : random)
    random_.join(part.movedBy(distance), true);
  for (const auto &[part, callers] : names)
    nameArray(part.movedBy(distance), callers);
}

void PagedRegions::forgetAdvice(AddressRange range) {
  assignPolicy(range, {});
  nameArray(range, "");
  random_.erase(range);
}

void PagedRegions::choosePolicies(const std::string &text, const std::vector<PolicyRule> &rules) {
  policyText_ = text;
  policyRules_ = rules;
  if (Pager *running = pager())
    running->choosePolicies(text, rules);
}

std::vector<RangeMap<Region>::Entry> PagedRegions::remove(AddressRange range) {
  std::vector<RangeMap<Region>::Entry> removed = regions_.extract(range);
  for (const auto &[part, region] : removed)
    bytes_[static_cast<size_t>(region.backing)] -= part.size();
  if (removed.empty())
    return removed;
  if (heldBack_)
    heldBack_->join(range, true);
  else if (Pager *running = pager())
    running->detach(range);
  return removed;
}

void PagedRegions::removeSwap(AddressRange range) {
  for (const auto &[part, region] : regions_.entries(range))
    if (region.backing == Backing::Swap)
      remove(part);
}

/// No helper has had them open, so the program may have taken a lease since it mapped them.
void PagedRegions::removeLeasedFiles() {
  for (const AddressRange &part : regions_.rangesWithin(AllAddresses))
    if (const FileIdentity &file = regions_.find(part)->value.file;
        os::refersTo(file.descriptor, file) && os::hasWriteLease(file.descriptor))
      remove(part);
}

void PagedRegions::extend(AddressRange range, uintptr_t end) {
  const auto *last = regions_.find({range.end - 1, range.end});
  if (last != nullptr && end > range.end)
    add({last->range.begin, end}, Region(last->value));
}

bool PagedRegions::needsPager(const Budget &budget, size_t ordinaryBytes) const {
  const size_t needed = regions_.totalSize() + std::max(ordinaryBytes, budget.ordinaryBytes);
  const bool outgrown =
      scratchBytes() + swapBytes() > 0 || (fileBytes() > 0 && needed > budget.capacityBytes);
  const bool leftToKernel = options_.mode == Mode::Off && budget.kernelEnforces &&
                            options_.policy.empty() && policies_.totalSize() == 0 &&
                            options_.tracePath.empty();
  return outgrown && !leftToKernel && !startFailed_;
}

void PagedRegions::reconsider(const Budget &budget, size_t ordinaryBytes) {
  if (Pager *running = pager()) {
    running->setOrdinaryBytes(ordinaryBytes);
    return;
  }
  if (!needsPager(budget, ordinaryBytes))
    return;
  // Helpers could then neither write scratch nor end with the program's last thread.
  if (!os::canCountThreads()) {
    startFailed_ = true;
    os::report("/proc cannot be read, so the program runs without hints");
    return;
  }
  removeLeasedFiles();

  Options options = options_;
  options.tracePath = expandPath(options_.tracePath, getpid(), options_.launch);
  // Of two that start together, one at least will see the other.
  PeerRegistration &registration = PeerRegistration::of(options_);
  registration.report({.limitBytes = budget.limitBytes,
                       .ordinaryBytes = ordinaryBytes,
                       .dataBytes = regions_.totalSize()});
  Pager *started = Pager::start(options, ordinaryBytes, makePagingBudget(options_, registration));
  if (started == nullptr) {
    startFailed_ = true;
    registration.report({.limitBytes = budget.limitBytes});
    os::report("cannot start a helper thread, so the program runs without hints");
    return;
  }
  activePager.store(started, std::memory_order_release);
  started->setOrdinaryBytes(ordinaryBytes);
  started->choosePolicies(policyText_, policyRules_);
  if (settings_ != nullptr)
    started->follow(*settings_);
  attach(*started, AllAddresses);
  Statistics statistics;
  started->describe(statistics);
  if (options_.ioMethod == IoMethod::Uring && statistics.ioMethod != std::string_view("uring"))
    os::report("PAGEHINT_IO=uring, but io_uring is not available here; using threads");
}

void PagedRegions::abandonPager() {
  pagehint_paging_mask = 0;
  activePager = nullptr;
  startFailed_ = false;
}

} // namespace pagehint
