#include "reorder/chain.h"

#include "model/tuning.h"
#include "reorder/statement_groups.h"

namespace pagehint {
namespace {

/// Each nest trails the one before it, so that more data is in use with each. Halfway through shows
/// how much. If a nest cannot start until another has ended, that is half an array.
bool fits(const Wavefront &wavefront, const Chain::Limits &limits) {
  Progress halfway = wavefront.done();
  for (size_t nest = 0; nest < halfway.size(); ++nest)
    if (wavefront.shape(nest).sweptBytes() > 0)
      halfway[nest] = std::max(halfway[nest], wavefront.shape(nest).iterations / 2);
  const WorkingSet data(wavefront);
  return data.arrays.size() <= limits.mostArrays &&
         data.bytesAt(wavefront.withPredecessors(std::move(halfway))) <= limits.mostWorkingSet;
}

} // namespace

Chain::Limits Chain::Limits::within(size_t budget) {
  return {.bandBytes = std::min(tuning.band, tuning.mostBand.of(budget)),
          .mostWorkingSet = tuning.wavefrontShare.of(budget),
          .leastSweptBytes = std::max<size_t>(tuning.leastDeferred.of(budget), 1),
          .mostArrays =
              tuning.streamsShare.of(std::max(budget / HugePageBytes, tuning.fewestHugeBlocks))};
}

bool Chain::Limits::needTiles(const NestShape &shape) const {
  return std::ranges::any_of(shape.accesses, [&](const NestShape::Access &access) {
    return access.range.first.size() > mostWorkingSet;
  });
}

bool Chain::offer(const NestShape &shape, size_t iterations, const size_t *accesses,
                  const NestTask &task) {
  // Groups would change the order of the nest's own stores.
  return (!mayWriteSharedMemory(shape) && deferInGroups(iterations, accesses, task)) ||
         defer(shape, task);
}

bool Chain::deferInGroups(size_t iterations, const size_t *accesses, const NestTask &task) {
  const StatementGroups groups = independentGroups(iterations, accesses);
  const auto isSmall = [&](size_t group) {
    const std::optional<NestShape> shape = NestShape::of(iterations, accesses, group);
    return shape && (shape->sweptBytes() == 0 || !isLarge(*shape));
  };
  if (groups.size() == 1 || task.isLast || !std::ranges::all_of(groups, isSmall))
    return false;
  for (const size_t group : groups) {
    reinterpret_cast<pagehint_nest_part *>(task.state.data())->statements = group;
    if (const std::optional<NestShape> shape = NestShape::of(iterations, accesses, group);
        shape && !defer(*shape, task))
      task.body(task.state.data(), 0, iterations);
  }
  return true;
}

bool Chain::defer(const NestShape &shape, const NestTask &task) {
  if (mayWriteSharedMemory(shape)) {
    runBeforeSharedWrite();
    return false;
  }
  if (!isLarge(shape) && !wavefront_.delays(shape)) {
    countCheck();
    return false;
  }
  if (empty() || !addIfItFits(shape, task)) {
    runAll();
    if (!isLarge(shape) || task.isLast || !addIfItFits(shape, task))
      return false;
  }
  if (isLarge(shape))
    checksSinceLargeNest_ = 0;
  if (task.isLast) {
    runWavefront();
    std::ranges::copy(nests_.back().state, task.state.begin());
    clear();
  }
  return true;
}

size_t Chain::bandOf(const NestShape &shape, size_t threads) const {
  size_t step = 1;
  for (const NestShape::Access &access : shape.accesses)
    step = std::max(step, magnitude(access.range.step));
  // Each thread gets a band, if there is room for that.
  const size_t forOne = std::max<size_t>(limits_.bandBytes / step, 1);
  const size_t affordable = tuning.teamBand.of(limits_.mostWorkingSet) / step;
  return std::max(forOne, std::min(forOne * threads, affordable));
}

bool Chain::couldStartWith(const NestShape &shape, size_t threads) const {
  Wavefront alone;
  alone.add(shape, bandOf(shape, threads));
  return isLarge(shape) && fits(alone, limits_);
}

bool Chain::addIfItFits(const NestShape &shape, const NestTask &task) {
  if (nests_.size() >= tuning.mostDeferred)
    return false;
  wavefront_.add(shape, bandOf(shape, task.threads));
  if (!fits(wavefront_, limits_)) {
    wavefront_.removeLast();
    return false;
  }
  nests_.push_back({task.body, {task.state.begin(), task.state.end()}});
  return true;
}

void Chain::runBefore(AddressRange range, bool writes) {
  if (writes && shared_.overlaps(range)) {
    runBeforeSharedWrite();
    return;
  }
  const Progress needed = wavefront_.before(range, writes);
  // Nothing hints these iterations, and they run nest by nest.
  for (size_t nest = 0; nest < needed.size(); ++nest)
    if (needed[nest] - wavefront_.done()[nest] > wavefront_.band(nest)) {
      runAll();
      return;
    }
  runTo(needed);
  countCheck();
}

void Chain::runAll() {
  if (empty())
    return;
  runWavefront();
  clear();
}

/// A nest may read the same bytes at another address, or through a private mapping of the file.
/// Even one that does not may fault, and a plain build would then never have come to this store.
void Chain::runBeforeSharedWrite() {
  observer_.refuseSharedWrite();
  runAll();
}

void Chain::runTo(const Progress &progress) {
  for (size_t nest = 0; nest < nests_.size(); ++nest)
    if (const size_t done = wavefront_.done()[nest]; progress[nest] > done)
      nests_[nest].body(nests_[nest].state.data(), done, progress[nest] - done);
  wavefront_.advanceTo(progress);
}

void Chain::runWavefront() {
  const WorkingSet data(wavefront_);
  observer_.beginWavefront(data, nests_.size());
  for (size_t round = 1; !wavefront_.isDone(); ++round) {
    observer_.beginRound(data, wavefront_.done());
    runTo(wavefront_.afterRound(round));
  }
  observer_.endWavefront(data);
}

void Chain::clear() {
  wavefront_ = {};
  nests_.clear();
  checksSinceLargeNest_ = 0;
}

void Chain::countCheck() {
  if (++checksSinceLargeNest_ > tuning.mostChecks)
    runAll();
}

} // namespace pagehint
