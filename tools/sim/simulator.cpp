#include "sim/simulator.h"

#include "budget/budget_tracker.h"

namespace pagehint::sim {

PagingBudget Setup::budget() const {
  const auto dirtyBytes = static_cast<size_t>(static_cast<double>(limitBytes) * machine.dirtyRatio);
  return BudgetTracker({.limitBytes = limitBytes,
                        .capacityBytes = capacityUnder(limitBytes),
                        .ordinaryBytes = ordinaryBytes,
                        .dirtyBytes = dirtyBytes})
      .snapshot(blockSize);
}

Simulator::Simulator(const Setup &setup)
    : model_{setup.blockSize, *map_, setup.mode, setup.discarding},
      store_(model_, setup.machine, setup.limitBytes,
             std::max(setup.budget().cacheBytes, setup.budget().bytes)) {
  engine_.setBudget(setup.budget());
  if (setup.predicts && setup.mode != Mode::Off)
    predictor_.emplace(model_);
}

void Simulator::addRegion(AddressRange range, Backing backing) {
  removeRegion(range);
  engine_.addRegion(range, {.backing = backing, .canDiscard = backing == Backing::Scratch});
  store_.updateRegions();
  while (scanner_.scanNew()) {
  }
}

void Simulator::removeRegion(AddressRange range) {
  takeRequests();
  store_.removeRegion(range);
  engine_.removeRegion(range);
  if (predictor_)
    predictor_->forget(model_.blockSize.covering(range));
}

void Simulator::access(AddressRange range, bool write, bool isHinted) {
  const Time done = store_.access(range, write, now_);
  if (!isHinted && model_.hasPolicy) {
    scanner_.scan(range);
    engine_.observeUse(model_.blockSize.blockOf(range.begin));
    nextPoll_ = now_;
  }
  outcome_.stall += done - now_;
  const bool wasMiss = done > now_;
  runUntil(done);
  if (isHinted || model_.hasPolicy || !predictor_)
    return;
  for (const Block block : model_.blockSize.covering(range).values())
    if (store_.map(block) || wasMiss)
      unseenUses_.insert(block);
  nextPoll_ = std::min(nextPoll_, now_ + 2 * tuning.shortestPoll);
}

void Simulator::send(ThreadIndex thread, const Request &request) {
  requests_.emplace_back(thread, request);
  nextPoll_ = std::min(nextPoll_, now_ + tuning.shortestPoll);
}

bool Simulator::awaitRoom(Block block) {
  return waitUntil([&] { return (*map_)[block] != BlockMap::State::Absent; },
                   tuning.longestWaitForRoom);
}

bool Simulator::discard(DiscardCall call, AddressRange pages) {
  takeRequests();
  if (call == DiscardCall::MarkDiscardable)
    for (const AddressRange &part : engine_.discarder().eligibleParts(pages))
      scanner_.scan(part);
  engine_.handle(call, pages);
  nextPoll_ = now_;
  return call == DiscardCall::MarkDiscardable ||
         waitUntil([&] { return !engine_.discarder().isDiscarding(pages); }, 1h);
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

/// As PagingLoop::iterate.
void Simulator::serve() {
  // What a live helper takes for one slice.
  constexpr Duration ScanTime = 40us;
  for (const Completion &completion : store_.takeCompleted(now_))
    engine_.complete(completion);
  if (now_ >= nextScan_) {
    scanner_.scanNext();
    nextScan_ = now_ + ScanTime * tuning.scanRest;
  }
  takeRequests();
  predict();
  std::vector<Operation> operations = engine_.schedule(now_);
  for (const Operation &operation : operations) {
    addToDigest(operation);
    onOperation(operation);
  }
  store_.submit(std::move(operations), now_);
  nextPoll_ = nextScan_;
}

/// As Sampler and PagingLoop::predict, for whole blocks.
void Simulator::predict() {
  if (!predictor_)
    return;
  for (const Block block : std::exchange(unseenUses_, {})) {
    if (!model_.isWhole(block))
      scanner_.scan(block);
    if (engine_.observeUse(block))
      predictor_->noteUse(block);
  }
  Predictor::Actions actions = predictor_->takeActions(now_);
  for (const auto *blocks : {&actions.toUnmap, &actions.toUnmapIfCheap})
    for (const Block block : *blocks)
      store_.unmapPages(model_.blockSize.addresses(block));
  for (Request &request : actions.requests) {
    request.write = request.kind == Request::Kind::Release &&
                    store_.isModified(model_.blockSize.addresses(request.blocks));
    engine_.handle(0, request, now_);
  }
}

void Simulator::takeRequests() {
  for (const auto &[thread, request] : requests_)
    engine_.handle(thread, request, now_);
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
