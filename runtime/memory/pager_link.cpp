#include "memory/pager_link.h"

#include "limits/budget_sources.h"
#include "os/thread_census.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

namespace {

/// Calls `visit(part, value)` for all of a range, also where the field is not set.
template <typename T, typename Visit>
void forEachPart(const RangeTable &table, T Record::*field, AddressRange range, Visit visit) {
  const auto visitUnset = [&](AddressRange gap) { gap.empty() ? void() : visit(gap, T()); };
  for (const auto &[part, value] : table.all(field, range)) {
    visitUnset({std::exchange(range.begin, part.end), part.begin});
    visit(part, value);
  }
  visitUnset(range);
}

} // namespace

/// Null if there is none, or if it has to hear of the change later.
Pager *PagerLink::pagerToTell(AddressRange changed) {
  if (pauses_ == 0)
    return pager();
  changedInPause_.join(changed, true);
  return nullptr;
}

void PagerLink::endPause() {
  if (--pauses_ > 0)
    return;
  for (const auto &changed : changedInPause_.extract(AllAddresses)) {
    withdraw(changed.range);
    advise(changed.range, RangeTable::Advice::Policy);
    advise(changed.range, RangeTable::Advice::Name);
    publish(changed.range);
  }
}

void PagerLink::withdraw(AddressRange range) {
  if (Pager *running = pagerToTell(range))
    running->detach(range);
}

void PagerLink::publish(AddressRange range) {
  Pager *running = pagerToTell(range);
  if (running == nullptr)
    return;
  for (const auto &[part, maker] : table_.all(&Record::policy, range))
    running->assignPolicy(part, *maker);
  for (const auto &[part, scratch] : table_.all<home::Scratch>(range))
    running->attach(part, regionOf(scratch));
  for (const auto &[part, inPlace] : table_.all<home::InPlace>(range))
    running->attach(part, inPlace.region);
  for (const auto &random : table_.all(&Record::isRandom, range))
    running->expectRandomAccess(random.range, true);
  for (const auto &[part, callers] : table_.all(&Record::name, range))
    running->nameArray(part, callers);
}

void PagerLink::advise(AddressRange range, RangeTable::Advice advice) {
  Pager *running = pagerToTell(range);
  if (running == nullptr)
    return;
  if (advice == RangeTable::Advice::Policy)
    forEachPart(table_, &Record::policy, range, [&](AddressRange part, const auto &maker) {
      running->assignPolicy(part, maker ? *maker : PolicyMaker());
    });
  else if (advice == RangeTable::Advice::Order)
    forEachPart(table_, &Record::isRandom, range,
                std::bind_front(&Pager::expectRandomAccess, running));
  else
    forEachPart(table_, &Record::name, range, std::bind_front(&Pager::nameArray, running));
}

Region PagerLink::regionOf(const home::Scratch &scratch) const {
  Region region = scratch.reservation.region();
  region.mayVanish = scratch.contents != Contents::Data || !seesUnmapping_;
  region.canDiscard &= !region.mayVanish && !scratch.isCopyOnWrite;
  if (scratch.isCopyOnWrite)
    region.backing = Backing::ReadOnlyFile;
  return region;
}

void PagerLink::choosePolicies(const std::string &text, const std::vector<PolicyRule> &rules) {
  policyText_ = text;
  policyRules_ = rules;
  if (Pager *running = pager())
    running->choosePolicies(text, rules);
}

/// No helper has had them open, so the program may have taken a lease since it mapped them.
void PagerLink::forgetLeasedFiles() {
  for (const auto &[part, inPlace] : table_.all<home::InPlace>())
    if (const FileIdentity &file = inPlace.region.file;
        os::refersTo(file.descriptor, file) && os::hasWriteLease(file.descriptor))
      table_.setHome(part, home::Unknown());
}

bool PagerLink::needsPager(const Budget &budget, size_t ordinaryBytes) const {
  const RangeTable::Totals &totals = table_.totals();
  // Scratch that is copy-on-write is never written, and may stay cached as a file does.
  const size_t fileBytes = totals.files + totals.copyOnWrite;
  const size_t needed = totals.paged() + std::max(ordinaryBytes, budget.ordinaryBytes);
  const bool outgrown =
      totals.paged() > fileBytes || (fileBytes > 0 && needed > budget.capacityBytes);
  const auto leftToKernel = [&] {
    return options_.mode == Mode::Off && budget.kernelEnforces && options_.policy.empty() &&
           options_.tracePath.empty() && !table_.has(&Record::policy, AllAddresses);
  };
  return outgrown && !leftToKernel() && !startFailed_;
}

void PagerLink::reconsider(const Budget &budget, size_t ordinaryBytes) {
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
  forgetLeasedFiles();

  Options options = options_;
  options.tracePath = expandPath(options_.tracePath, getpid(), options_.launch);
  // Of two that start together, one at least will see the other.
  PeerRegistration &registration = PeerRegistration::of(options_);
  registration.report({.limitBytes = budget.limitBytes,
                       .ordinaryBytes = ordinaryBytes,
                       .dataBytes = table_.totals().paged()});
  Pager *started =
      Pager::start(options, ordinaryBytes, makePagingBudget(options_, registration), report_);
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
  publish(AllAddresses);
  Statistics statistics;
  started->describe(statistics);
  if (options_.ioMethod == IoMethod::Uring && statistics.ioMethod != std::string_view("uring"))
    os::report("PAGEHINT_IO=uring, but io_uring is not available here; using threads");
}

void PagerLink::abandonPager() {
  pagehint_paging_mask = 0;
  activePager = nullptr;
  startFailed_ = false;
}

} // namespace pagehint
