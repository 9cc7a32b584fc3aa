#include "reorder/chain.h"

#include "model/tuning.h"
#include "reorder/statement_groups.h"
#include "support/blocks.h"

#include <cerrno>

namespace pagehint {
namespace {

/// Each nest trails the one before it, so that more data is in use with each. Halfway through shows
/// how much. If a nest cannot start until another has ended, that is half an array.
bool fits(const Wavefront &wavefront, const Chain::Limits &limits) {
  Progress halfway = wavefront.left();
  for (size_t nest = 0; nest < halfway.size(); ++nest)
    if (wavefront.shape(nest).sweptBytes() > 0)
      wavefront.runUpTo(nest, wavefront.shape(nest).iterations / 2, halfway);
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

/// A file may have become shorter than its mapping.
bool Chain::mayFault(AddressRange range, bool writes) const {
  return permissions_ && (!permissions_->allow(range, writes) || shared_.overlaps(range));
}

std::optional<Ending> Chain::objectionTo(const NestShape &shape) const {
  const auto faults = [&](const NestShape::Access &access) {
    return mayFault(shape.hullOf(access), access.writes);
  };
  if (shared_.mayBeWrittenBy(shape))
    return Ending::SharedMemory;
  return std::ranges::any_of(shape.accesses, faults) ? std::optional(Ending::MayFault)
                                                     : std::nullopt;
}

bool Chain::refuses(const NestShape &shape) {
  const std::optional<Ending> objection = objectionTo(shape);
  if (objection == Ending::SharedMemory)
    runBeforeSharedWrite();
  else if (objection)
    runAll(*objection);
  return objection.has_value();
}

bool Chain::offer(const NestShape &shape, const size_t *accesses, bool carries,
                  const NestTask &task) {
  // Groups would change the order of the nest's own stores.
  if (refuses(shape))
    return false;
  NestShape whole = shape;
  whole.isIndependent = !carries && keepsIterationsApart(shape.iterations, accesses);
  return deferInGroups(whole, accesses, task) || defer(whole, task);
}

bool Chain::deferInGroups(const NestShape &whole, const size_t *accesses, const NestTask &task) {
  const size_t iterations = whole.iterations;
  const StatementGroups groups = independentGroups(iterations, accesses);
  const auto isSmall = [&](size_t group) {
    const std::optional<NestShape> shape = NestShape::of(iterations, accesses, group);
    return shape && (shape->sweptBytes() == 0 || !isLarge(*shape));
  };
  if (groups.size() == 1 || task.isLast || !std::ranges::all_of(groups, isSmall))
    return false;
  for (const size_t group : groups) {
    reinterpret_cast<pagehint_nest_part *>(task.state.data())->statements = group;
    std::optional<NestShape> shape = NestShape::of(iterations, accesses, group);
    if (!shape)
      continue;
    shape->isIndependent = whole.isIndependent;
    if (!defer(*shape, task))
      task.body(task.state.data(), 0, iterations);
  }
  return true;
}

bool Chain::defer(const NestShape &shape, const NestTask &task) {
  if (refuses(shape))
    return false;
  if (!isLarge(shape) && !wavefront_.delays(shape)) {
    countCheck();
    return false;
  }
  if (empty() || !addIfItFits(shape, task)) {
    runAll(Ending::Full);
    if (!isLarge(shape) || task.isLast || !addIfItFits(shape, task))
      return false;
  }
  // A small nest is worth its own arguments, of which an OpenMP loop has dozens.
  checksSinceLargeNest_ =
      isLarge(shape) ? 0 : saturatingSub(checksSinceLargeNest_, tuning.mostChecks / 8);
  if (task.isLast) {
    runWavefront(Ending::Result);
    std::ranges::copy(nests_.back().state, task.state.begin());
    clear();
  }
  return true;
}

size_t Chain::bandOf(const NestShape &shape, size_t threads) const {
  const size_t step = shape.longestStep();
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
  cleared_ = {};
  nests_.push_back({task.body, {task.state.begin(), task.state.end()}, task.isPortable});
  readsSharedMemory_ |= shared_.mayBeTouchedBy(shape);
  return true;
}

void Chain::runBefore(AddressRange range, bool writes) {
  if (cleared_.allow(range, writes)) {
    if (++quickChecks_ >= tuning.quickChecksInOne) {
      quickChecks_ = 0;
      countCheck();
    }
    return;
  }
  cleared_.add(runBeforeUncounted(range, writes), writes);
  countCheck();
}

AddressRange Chain::runBeforeUncounted(AddressRange range, bool writes) {
  if (!(writes && shared_.overlaps(range)) && mayFault(range, writes))
    runAll(Ending::MayFault);
  runBeforeLibraryUses(range, writes);
  if (empty())
    return {0, UINTPTR_MAX};
  for (const size_t unit : {HugePageBytes, PageBytes}) {
    const AddressRange gap = wavefront_.gapAt(
        range.begin, {alignDown(range.begin, unit), alignUp(range.end, unit)}, writes);
    if (!shared_.overlaps(gap) && !mayFault(gap, writes))
      return gap;
  }
  return {};
}

void Chain::runBeforeLibraryUses(AddressRange range, bool writes) {
  /// A halo may be a few planes deep, of which a band has only one.
  constexpr size_t DeepestHalo = 4;
  if (writes && shared_.overlaps(range)) {
    runBeforeSharedWrite();
    return;
  }
  const Progress needed = wavefront_.before(range, writes);
  // Nothing hints these iterations, and they run nest by nest.
  for (size_t nest = 0; nest < needed.size(); ++nest)
    if (wavefront_.left()[nest].size() - needed[nest].size() >
        std::max(wavefront_.band(nest), DeepestHalo)) {
      runAll(Ending::Access);
      return;
    }
  runTo(needed);
}

void Chain::runBeforeMessage() {
  if (readsSharedMemory_)
    runAll(Ending::SharedMemory);
}

bool Chain::keepFreed(AddressRange block) {
  if (!mayTouch(block))
    return false;
  if (freed_.keep(block))
    return true;
  runAll(Ending::Full);
  return false;
}

void Chain::noteAllocation(AddressRange block) {
  if (permissions_)
    permissions_->add(block, true);
}

void Chain::runAll(Ending ending) {
  if (empty())
    return;
  runWavefront(ending);
  clear();
}

/// A nest may read the same bytes at another address, or through a private mapping of the file.
/// Even one that does not may fault, and a plain build would then never have come to this store.
void Chain::runBeforeSharedWrite() {
  observer_.refuseSharedWrite();
  runAll(Ending::SharedMemory);
}

void Chain::noteErrno(int number) {
  if (number == 0)
    return;
  if (empty()) {
    errno_ = number;
    return;
  }
  nests_.back().errorNumber = number;
  nests_.back().errorPlace = SIZE_MAX;
}

void Chain::runTo(const Progress &progress) {
  for (size_t index = 0; index < nests_.size(); ++index)
    for (const Iterations band : wavefront_.dueFor(index, progress)) {
      if (band.empty())
        continue;
      Nest &nest = nests_[index];
      errno = 0;
      nest.body(nest.state.data(), band.begin, band.size());
      if (errno != 0 && band.begin >= nest.errorPlace) {
        nest.errorNumber = errno;
        nest.errorPlace = band.begin;
      }
    }
  wavefront_.advanceTo(progress);
}

void Chain::runWavefront(Ending ending) {
  const WorkingSet data(wavefront_);
  observer_.beginWavefront(data, nests_.size());
  observer_.beginRound(data, wavefront_.left());
  runTo(wavefront_.withEdges(limits_.mostWorkingSet / 2));
  std::vector<size_t> droppedBytes(data.arrays.size());
  for (size_t round = 1; !wavefront_.isDone(); ++round) {
    dropFreedParts(data, droppedBytes);
    observer_.beginRound(data, wavefront_.left());
    runTo(wavefront_.afterRound(round));
  }
  observer_.endWavefront(data);
  size_t largeNests = 0;
  for (size_t nest = 0; nest < wavefront_.size(); ++nest)
    largeNests += isLarge(wavefront_.shape(nest)) ? 1 : 0;
  observer_.endChain(ending, largeNests);
}

/// What lies behind the wavefront in a freed block need not be written to disk.
void Chain::dropFreedParts(const WorkingSet &data, std::vector<size_t> &droppedBytes) {
  for (const AddressRange block : freed_.all())
    for (size_t index = 0; index < data.arrays.size(); ++index) {
      const SweptArray &array = data.arrays[index];
      if (!block.contains(array.all))
        continue;
      const AddressRange behind = array.behind(wavefront_.left()).intersect(block);
      const AddressRange whole{alignUp(behind.begin, HugePageBytes),
                               alignDown(behind.end, HugePageBytes)};
      size_t &dropped = droppedBytes[index];
      if (whole.size() <= dropped)
        continue;
      const AddressRange part = array.descends ? AddressRange{whole.begin, whole.end - dropped}
                                               : AddressRange{whole.begin + dropped, whole.end};
      dropped = whole.size();
      // A nest may also use it in some other way than by sweeping.
      if (!mayTouch(part))
        observer_.dropContents(part);
    }
}

void Chain::clear() {
  for (const AddressRange block : freed_.takeAll())
    observer_.freeBlock(block);
  for (const Nest &nest : nests_)
    errno_ = nest.errorNumber != 0 ? nest.errorNumber : errno_;
  wavefront_ = {};
  nests_.clear();
  checksSinceLargeNest_ = 0;
  readsSharedMemory_ = false;
}

void Chain::countCheck() {
  if (++checksSinceLargeNest_ > tuning.mostChecks)
    runAll(Ending::ManyChecks);
}

} // namespace pagehint
