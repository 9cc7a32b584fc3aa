#include "analysis/overwrites.h"

#include "analysis/certainty.h"
#include "analysis/discard_remarks.h"
#include "analysis/effects.h"
#include "analysis/neighbours.h"
#include "analysis/polyhedral.h"
#include "opt_out.h"

#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>
#include <variant>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostWrites = 48;
constexpr size_t MostReads = 24;

using Verdict = std::variant<Overwrite, Obstacle>;
using WritesByArray = MapVector<const SCEV *, References>;

/// A cheap test that spares Polly what it could not model.
bool isAffine(const Reference &write, const Loop &root) {
  return !SCEVExprContains(write.offset, [&](const SCEV *part) {
    return isa<SCEVUnknown>(part) && !root.isLoopInvariant(cast<SCEVUnknown>(part)->getValue());
  });
}

class OverwriteFinder {
public:
  explicit OverwriteFinder(Description &description)
      : description_(description), context_(description.context()), evolution_(context_.evolution),
        model_(context_, PolyhedralModel::Purpose::Proof), smallObjects_(context_) {}

  std::vector<Overwrite> inFunction();
  std::vector<Overwrite> inScope(const Scope &scope);

private:
  bool mayBeDiscarded(const Reference &reference);
  WritesByArray byArray(const References &writes, const Loop &loop);
  void search(const Loop &loop, References writes);
  void searchCall(const Reference &destination);
  Verdict prove(const Scope &scope, const References &writes, const References &reads);
  bool isReadInPlace(const Reference &write, const References &reads) const;
  Accesses certainWrites(Proof &proof, const References &writes, Obstacle &obstacle) const;
  Obstacle obstacleToRunning(const Reference &write, const Scope &scope) const;
  bool follows(const Access &read, const Access &write) const;
  bool leaveGaps(ArrayRef<Access> writes) const;
  bool areSmall(ArrayRef<Access> writes) const;
  const SCEV *roughSizeOf(ArrayRef<Access> writes) const;

  Description &description_;
  const Context &context_;
  ScalarEvolution &evolution_;
  PolyhedralModel model_;
  SmallObjects smallObjects_;
  std::vector<Overwrite> found_;
};

bool OverwriteFinder::mayBeDiscarded(const Reference &reference) {
  return reference.isWrite && !smallObjects_.holds(reference) &&
         !isTurnedOff(Feature::Discards, *reference.access, reference.home);
}

/// A remainder loop may have a position in the main loop's array for its base.
WritesByArray OverwriteFinder::byArray(const References &writes, const Loop &loop) {
  WritesByArray arrays;
  for (const Reference *write : writes) {
    const SCEV *base = description_.baseBefore(*write, loop);
    arrays[base != nullptr ? evolution_.getPointerBase(base) : write->base].push_back(write);
  }
  return arrays;
}

std::vector<Overwrite> OverwriteFinder::inFunction() {
  MapVector<const Loop *, References> writesByNest;
  for (BasicBlock &block : context_.function) {
    const Loop *home = context_.loops.getLoopFor(&block);
    if (home == nullptr && none_of(block, IsaPred<MemIntrinsic>))
      continue;
    for (const Reference &reference : description_.referencesIn(&block))
      if ((home != nullptr || isa<MemIntrinsic>(reference.access)) && mayBeDiscarded(reference))
        writesByNest[home != nullptr ? home->getOutermostLoop() : nullptr].push_back(&reference);
  }
  for (const auto &[nest, writes] : writesByNest) {
    if (nest != nullptr)
      search(*nest, writes);
    else
      for_each(writes, [&](const Reference *write) { searchCall(*write); });
  }
  return std::move(found_);
}

std::vector<Overwrite> OverwriteFinder::inScope(const Scope &scope) {
  const std::optional<References> reads = readsOfUnobserved(scope, description_);
  if (!reads)
    return {};
  References writes = description_.referencesIn(scope);
  erase_if(writes, [&](const Reference *reference) { return !mayBeDiscarded(*reference); });
  for (const auto &[base, ofArray] : byArray(writes, *scope.loop())) {
    Verdict verdict = prove(scope, ofArray, *reads);
    if (auto *overwrite = std::get_if<Overwrite>(&verdict);
        overwrite != nullptr && !areSmall(overwrite->writes))
      found_.push_back(std::move(*overwrite));
  }
  return std::move(found_);
}

/// Takes each array at the outermost loop that overwrites it.
void OverwriteFinder::search(const Loop &loop, References writes) {
  if (!loop.isLoopSimplifyForm() || description_.families().around(loop.getHeader()) != nullptr)
    return;
  const Scope scope(loop);
  const std::optional<References> reads = readsOfUnobserved(scope, description_);
  for (const auto &[base, ofArray] : byArray(std::exchange(writes, {}), loop)) {
    const auto moves = [&](const Reference *write) {
      return description_.families().around(write->access->getParent()) == nullptr &&
             dependsOnIterationOf(write->offset, &loop);
    };
    // A loop that overwrites the same range again and again should say so each time.
    const auto *first = find_if(ofArray, moves);
    if (first == ofArray.end()) {
      append_range(writes, ofArray);
      continue;
    }
    Verdict verdict = reads ? prove(scope, ofArray, *reads) : Obstacle::MayBeObserved;
    if (const Obstacle *obstacle = std::get_if<Obstacle>(&verdict)) {
      remarkOnNoOverwrite(**first, loop, *obstacle, context_);
      if (*obstacle != Obstacle::Gaps)
        append_range(writes, ofArray);
    } else if (auto &overwrite = std::get<Overwrite>(verdict); !areSmall(overwrite.writes)) {
      remarkOnOverwrite(**first, &loop, context_);
      overwrite.before = loop.getLoopPreheader()->getTerminator();
      overwrite.bytes = roughSizeOf(overwrite.writes);
      found_.push_back(std::move(overwrite));
    }
  }

  MapVector<const Loop *, References> inner;
  for (const Reference *write : writes) {
    const Loop *child = write->home;
    while (child != &loop && child->getParentLoop() != &loop)
      child = child->getParentLoop();
    if (child != &loop)
      inner[child].push_back(write);
    else if (isa<MemIntrinsic>(write->access))
      searchCall(*write);
  }
  for (const auto &[child, within] : inner)
    search(*child, within);
}

void OverwriteFinder::searchCall(const Reference &destination) {
  const References sides = description_.referencesOf(*destination.access);
  if (evolution_.getUnsignedRangeMax(destination.size).ult(PAGEHINT_MIN_PAGED_BYTES) ||
      !isPlainAccess(*destination.access))
    return;
  Overwrite overwrite{.before = destination.access};
  Type *word = destination.size->getType();
  const SCEV *length = evolution_.getUnknown(cast<MemIntrinsic>(destination.access)->getLength());
  for (const Reference *side : sides)
    (side->isWrite ? overwrite.writes : overwrite.reads)
        .push_back({.references = {side},
                    .isWrite = side->isWrite,
                    .accuracy = Accuracy::Exact,
                    .base = evolution_.getUnknown(side->pointer),
                    .offset = evolution_.getZero(word),
                    .bytes = evolution_.getTruncateOrZeroExtend(length, word),
                    .isMade = evolution_.getOne(word)});
  overwrite.bytes = overwrite.writes.front().bytes;
  remarkOnOverwrite(destination, nullptr, context_);
  found_.push_back(std::move(overwrite));
}

Verdict OverwriteFinder::prove(const Scope &scope, const References &writes,
                               const References &reads) {
  if (isReadInPlace(*writes.front(), reads))
    return Obstacle::ReadInPlace;
  const Loop &loop = *scope.loop();
  Proof &proof = description_.proofOf(scope);
  Obstacle obstacle = Obstacle::Gaps;
  Overwrite overwrite{.writes = certainWrites(proof, writes, obstacle)};
  const auto moves = [&](const Access &write) { return write.in(&loop) != nullptr; };
  const auto readsSameArray = [&](const Reference *read) {
    return read->base == writes.front()->base;
  };
  // Polly can fit triangles together, and the arms of a condition on the counters.
  const bool needsPolly =
      (obstacle == Obstacle::Conditional || obstacle == Obstacle::Irregular) &&
      scope.entry() == loop.getHeader() && loop.getExitingBlock() == loop.getLoopLatch() &&
      none_of(reads, readsSameArray) &&
      all_of(writes, [&](const Reference *write) { return isAffine(*write, loop); });
  if (std::optional<Access> rows = needsPolly ? model_.mustWrite(writes, loop) : std::nullopt)
    overwrite.writes = {std::move(*rows)};
  else if (none_of(overwrite.writes, moves) || overwrite.writes.size() > MostWrites ||
           leaveGaps(overwrite.writes))
    return obstacle;

  for (const Reference *read : reads) {
    const auto isApartFrom = [&](const SCEV *base) {
      return all_of(overwrite.writes,
                    [&](const Access &write) { return areDistinctObjects(base, write.base); });
    };
    if (isApartFrom(read->base))
      continue;
    const OrRefusal<Accesses> &extents = proof.of(*read);
    if (!extents)
      return Obstacle::UnboundedRead;
    copy_if(*extents, std::back_inserter(overwrite.reads),
            [&](const Access &extent) { return !isApartFrom(extent.base); });
  }
  mergeNeighbours(overwrite.reads, evolution_);
  for (Access &read : overwrite.reads)
    if (const auto write =
            find_if(overwrite.writes, [&](const Access &one) { return follows(read, one); });
        write != overwrite.writes.end()) {
      append_range(read.conditions, write->conditions);
      read.conditions.push_back(evolution_.getMinusSCEV(write->isMade, read.isMade));
      read.bytes = evolution_.getZero(read.bytes->getType());
      read.repetitions.clear();
    }
  mergeFamilies(overwrite.reads, {&loop}, evolution_);
  return overwrite.reads.size() > MostReads ? Verdict(Obstacle::TooManyReads)
                                            : std::move(overwrite);
}

/// This only saves time: the runtime would find that the reads leave nothing to discard.
bool OverwriteFinder::isReadInPlace(const Reference &write, const References &reads) const {
  return any_of(reads, [&](const Reference *read) {
    const std::optional<int64_t> apart =
        read->base == write.base && read->home == write.home
            ? constantDistance(write.offset, read->offset, evolution_)
            : std::nullopt;
    return apart && std::abs(*apart) < PAGEHINT_MIN_SWEEP_BYTES &&
           (*apart != 0 || !comesFirst(*write.access, *read->access, context_));
  });
}

/// Leaves in `obstacle` why any write is not among them.
Accesses OverwriteFinder::certainWrites(Proof &proof, const References &writes,
                                        Obstacle &obstacle) const {
  // The arms of a condition may each store to the same place.
  MapVector<std::tuple<const SCEV *, const SCEV *, const Loop *, unsigned>, References>
      alternatives;
  for (const Reference *write : writes)
    alternatives[{write->address, write->size, write->home, write->isMasked}].push_back(write);

  Accesses certain;
  for (const auto &[place, stores] : alternatives) {
    const Reference &first = *stores.front();
    const OrRefusal<Accesses> &accesses = proof.of(first);
    if (!accesses) {
      obstacle = obstacleToRunning(first, proof.scope()) == Obstacle::EarlyExit
                     ? Obstacle::EarlyExit
                     : Obstacle::Irregular;
      continue;
    }
    for (const Access &access : *accesses)
      if (access.accuracy == Accuracy::Exact) {
        certain.push_back(access);
      } else if (stores.size() > 1 && proof.isExactAmong(access, stores)) {
        certain.push_back(access);
        certain.back().accuracy = Accuracy::Exact;
        certain.back().references.assign(stores);
      } else if (obstacle == Obstacle::Gaps) {
        obstacle = obstacleToRunning(first, proof.scope());
      }
  }
  mergeNeighbours(certain, evolution_);
  return certain;
}

Obstacle OverwriteFinder::obstacleToRunning(const Reference &write, const Scope &scope) const {
  for (const Loop *loop = write.home; scope.contains(loop); loop = loop->getParentLoop())
    if (loop->getExitingBlock() != loop->getLoopLatch())
      return Obstacle::EarlyExit;
  const bool isUnconditional =
      write.home != nullptr && !write.isMasked &&
      context_.dominators.dominates(write.access->getParent(), write.home->getLoopLatch());
  return isUnconditional && write.home != scope.loop() &&
                 description_.families().leavesSomeOver(*write.home)
             ? Obstacle::SplitRows
             : Obstacle::Conditional;
}

/// Whether the read finds only what the write has just left there.
bool OverwriteFinder::follows(const Access &read, const Access &write) const {
  if (read.base != write.base || read.offset != write.offset || read.bytes != write.bytes ||
      !repeatAlike(read.repetitions, write.repetitions))
    return false;
  return all_of(write.references, [&](const Reference *writer) {
    return all_of(read.references, [&](const Reference *reader) {
      const auto isInStep = [&](const Access::Repetition &ofRead,
                                const Access::Repetition &ofWrite) {
        return ofRead.loop == ofWrite.loop ||
               (!ofRead.loop->contains(writer->access) && !ofWrite.loop->contains(reader->access));
      };
      return std::ranges::equal(read.repetitions, write.repetitions, isInStep) &&
             comesFirst(*writer->access, *reader->access, context_);
    });
  });
}

/// Whether gaps are plain already. The runtime finds the rest.
bool OverwriteFinder::leaveGaps(ArrayRef<Access> writes) const {
  const auto isShorter = [&](const SCEV *length, const Access::Repetition &repetition) {
    return constantDistance(length,
                            evolution_.getAbsExpr(repetition.stepOfIteration(evolution_), false),
                            evolution_) > 0;
  };
  const auto isMain = [&](const Access &write) {
    return description_.families().around(write.references.front()->access->getParent()) == nullptr;
  };
  const auto *main = find_if(writes, isMain);
  if (main == writes.end() || main->repetitions.empty())
    return false;
  const Access::Repetition &innermost = main->repetitions.front();
  const auto stepAlike = [&](const Access::Repetition &one, const Access::Repetition &other) {
    return one.loop == other.loop &&
           one.stepOfIteration(evolution_) == other.stepOfIteration(evolution_);
  };
  // What one iteration of the innermost loop writes.
  const SCEV *covered = evolution_.getZero(main->bytes->getType());
  for (const Access &write : make_filter_range(writes, isMain)) {
    if (!std::ranges::equal(write.repetitions, main->repetitions, stepAlike))
      return false;
    const SCEV *copies =
        evolution_.getConstant(covered->getType(), write.repetitions.front().copies);
    covered = evolution_.getAddExpr(covered, evolution_.getMulExpr(write.bytes, copies));
  }
  if (all_of(main->repetitions,
             [&](const Access::Repetition &one) { return isShorter(covered, one); }))
    return true;
  if (main->repetitions.size() < 2 || evolution_.getAbsExpr(innermost.step, false) != covered)
    return false;
  const SCEV *row = evolution_.getAddExpr(
      covered, withoutRounding(evolution_.getMulExpr(covered, innermost.times), evolution_));
  return all_of(drop_begin(main->repetitions),
                [&](const Access::Repetition &outer) { return isShorter(row, outer); });
}

bool OverwriteFinder::areSmall(ArrayRef<Access> writes) const {
  APInt total(64, 0);
  for (const Access &write : writes) {
    APInt bytes = evolution_.getUnsignedRangeMax(write.bytes);
    for (const Access::Repetition &repetition : write.repetitions)
      bytes =
          bytes.umul_sat(evolution_.getUnsignedRangeMax(repetition.times).uadd_sat(APInt(64, 1)));
    total = total.uadd_sat(bytes);
  }
  return total.ult(PAGEHINT_MIN_PAGED_BYTES);
}

/// One write for each loop that may do most of the work stands for all.
const SCEV *OverwriteFinder::roughSizeOf(ArrayRef<Access> writes) const {
  SmallVector<const SCEV *, 2> sizes{evolution_.getZero(writes.front().bytes->getType())};
  SmallPtrSet<const Loop *, 2> loops;
  for (const Access &write : writes) {
    if (!write.references.empty() &&
        (description_.families().isLeftOver(write.references.front()->access->getParent()) ||
         !loops.insert(write.references.front()->home).second))
      continue;
    const SCEV *bytes = write.bytes;
    for (const Access::Repetition &repetition : write.repetitions)
      bytes = evolution_.getAddExpr(bytes, evolution_.getMulExpr(bytes, repetition.times));
    sizes.push_back(
        evolution_.getMulExpr(bytes, evolution_.getConstant(bytes->getType(), writes.size())));
  }
  return evolution_.getUMaxExpr(sizes);
}

} // namespace

std::vector<Overwrite> findOverwrites(Description &description) {
  return OverwriteFinder(description).inFunction();
}

std::vector<Overwrite> findOverwrites(const Scope &scope, Description &description) {
  return OverwriteFinder(description).inScope(scope);
}

} // namespace pagehint
