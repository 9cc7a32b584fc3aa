#include "sim/simulator.h"

#include "budget/budget.h"

namespace pagehint::sim {
namespace {

using namespace std::chrono_literals;

/// What a live helper takes to scan the residency of one slice.
constexpr Duration ScanTime = 40us;

Budget budgetOf(const Setup &setup) {
  return {.limitBytes = setup.limitBytes,
          .capacityBytes = capacityUnder(setup.limitBytes),
          .ordinaryBytes = setup.ordinaryBytes};
}

} // namespace

size_t Setup::budgetBytes() const {
  return std::max(budgetOf(*this).pagingBytes(0, 0),
                  std::clamp(limitBytes / 2, blockSize.bytes(), 8 * blockSize.bytes()));
}

Simulator::Simulator(const Setup &setup)
    : blockSize_(setup.blockSize), budgetBytes_(setup.budgetBytes()),
      scheduler_(setup.mode, blockSize_, *map_, counters_, setup.discarding),
      store_(setup.machine, blockSize_, setup.limitBytes,
             std::max(saturatingSub(capacityUnder(setup.limitBytes), setup.ordinaryBytes),
                      budgetBytes_)),
      survey_(blockSize_, PageBytes, store_, scheduler_) {
  scheduler_.setBudget(budgetBytes_, true);
  scheduler_.setDirtyThreshold(
      static_cast<size_t>(static_cast<double>(setup.limitBytes) * setup.machine.dirtyRatio));
}

void Simulator::addRegion(AddressRange range, Backing backing) {
  removeRegion(range);
  store_.addRegion(range, backing);
  survey_.add(range, {backing});
  scheduler_.governor().addRegion(range, {backing});
  scheduler_.addRegion(range, backing, backing == Backing::Scratch);
  while (survey_.hasUnseen())
    survey_.step();
}

void Simulator::removeRegion(AddressRange range) {
  takeRequests();
  survey_.remove(range);
  scheduler_.governor().removeRegion(range);
  scheduler_.removeRegion(range);
  store_.removeRegion(range);
}

void Simulator::choosePolicy(const PolicyMaker &maker) {
  scheduler_.governor().setRules({{"", maker}});
}

void Simulator::access(AddressRange range, bool write, bool isHinted) {
  const Time done = store_.access(range, write, now_);
  if (!isHinted && scheduler_.governor().isActive()) {
    survey_.examine(range, false);
    scheduler_.noteUse(blockSize_.blockOf(range.begin));
    nextPoll_ = now_;
  }
  outcome_.stall += done - now_;
  runUntil(done);
}

void Simulator::send(ThreadIndex thread, const Request &request) {
  requests_.emplace_back(thread, request);
  nextPoll_ = std::min(nextPoll_, now_ + 250us);
}

bool Simulator::awaitRoom(Block block, bool isScatter) {
  return waitUntil(
      [&] {
        return map()[block] != BlockMap::State::Absent && !(isScatter && map().isDisplacing());
      },
      250ms);
}

bool Simulator::discard(DiscardCall call, AddressRange pages) {
  takeRequests();
  if (call == DiscardCall::MarkDiscardable)
    for (const AddressRange &part : scheduler_.droppableParts(pages))
      survey_.examineInSlices(part);
  scheduler_.discard(call, pages);
  nextPoll_ = now_;
  return call == DiscardCall::MarkDiscardable ||
         waitUntil([&] { return !scheduler_.hasDropsDue(pages) && !store_.isDiscarding(pages); },
                   1h);
}

template <typename Condition>
bool Simulator::waitUntil(Condition isOver, Duration longest) {
  if (isOver())
    return true;
  const Time began = nextPoll_ = now_;
  while (!isOver() && now_ < began + longest)
    runUntil(std::min(nextWake(), began + longest));
  outcome_.stall += now_ - began;
  return isOver();
}

void Simulator::runUntil(Time end) {
  while (nextWake() <= end) {
    now_ = std::max(now_, nextWake());
    serve();
  }
  now_ = end;
}

/// One iteration of the helper thread's loop.
void Simulator::serve() {
  for (const auto &[operation, took] : store_.takeCompleted(now_)) {
    scheduler_.completed(operation, took);
    if (operation.displaces)
      survey_.examine(blockSize_.addresses(operation.block), false);
  }
  if (now_ >= nextScan_) {
    survey_.step();
    nextScan_ = now_ + ScanTime * 100;
  }
  takeRequests();
  std::vector<Operation> operations = scheduler_.schedule(now_);
  for (const Operation &operation : operations) {
    addToDigest(operation);
    onOperation(operation);
  }
  store_.submit(std::move(operations), now_);
  nextPoll_ = nextScan_;
}

void Simulator::takeRequests() {
  for (const auto &[thread, request] : requests_)
    scheduler_.handle(thread, request, now_);
  requests_.clear();
}

void Simulator::addToDigest(const Operation &operation) {
  // FNV-1a, a word at a time.
  const auto add = [&](uint64_t word) {
    outcome_.digest = (outcome_.digest ^ word) * 0x100000001b3;
  };
  ++outcome_.operations;
  add((now_ - start_).count());
  add(static_cast<uint64_t>(operation.kind));
  add(operation.block);
  for (const auto *ranges : {&operation.pages, &operation.discards})
    for (const AddressRange &range : *ranges) {
      add(range.begin);
      add(range.end);
    }
}

Outcome Simulator::outcome() const {
  Outcome outcome = outcome_;
  outcome.elapsed = now_ - start_;
  outcome.readBytes = store_.cache().disk().readBytes();
  outcome.writtenBytes = store_.cache().disk().writtenBytes();
  outcome.reclaimedBytes = store_.cache().reclaimedBytes();
  return outcome;
}

} // namespace pagehint::sim
