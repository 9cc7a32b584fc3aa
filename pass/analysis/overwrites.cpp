#include "analysis/overwrites.h"

#include "analysis/certainty.h"
#include "analysis/discard_remarks.h"
#include "analysis/estimates.h"
#include "analysis/exact_access.h"
#include "analysis/polyhedral.h"
#include "opt_out.h"

#include <llvm/IR/IntrinsicInst.h>
#include <pagehint/hint_abi.h>
#include <variant>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostReads = 24;

using Proof = std::variant<Overwrite, Obstacle>;

/// A write that is certain, and an instruction that makes all of it, if one does.
struct CertainWrite {
  Access access;
  const Instruction *maker = nullptr;
};

/// A cheap test that spares Polly what it could not model.
bool isAffine(const Reference &write, const Loop &root) {
  return !SCEVExprContains(write.offset, [&](const SCEV *part) {
    return isa<SCEVUnknown>(part) && !root.isLoopInvariant(cast<SCEVUnknown>(part)->getValue());
  });
}

Obstacle obstacleToRunning(const Reference &write, const Loop &root) {
  for (const Loop *loop = write.home; root.contains(loop); loop = loop->getParentLoop())
    if (loop->getExitingBlock() != loop->getLoopLatch())
      return Obstacle::EarlyExit;
  return Obstacle::Conditional;
}

bool repeatAlike(const Access &one, const Access &other) {
  return one.base == other.base &&
         std::ranges::equal(one.repetitions, other.repetitions, [](const auto &a, const auto &b) {
           return a.step == b.step && a.times == b.times;
         });
}

class OverwriteFinder {
public:
  explicit OverwriteFinder(const Context &context)
      : context_(context), evolution_(context.evolution),
        model_(context, PolyhedralModel::Purpose::Proof) {}

  std::vector<Overwrite> run();

private:
  void search(const Loop &loop, References writes);
  void searchCall(const Reference &destination);
  Proof prove(const Loop &loop, const References &writes, const References &reads);
  SmallVector<CertainWrite, 2> certainWrites(const Loop &loop, const References &writes,
                                             Obstacle &obstacle) const;
  std::optional<Obstacle> addRead(Overwrite &overwrite, const Reference &read, const Loop &loop,
                                  ArrayRef<CertainWrite> writes) const;
  bool follows(const Reference &read, const Access &extent, const CertainWrite &write,
               const Loop &loop) const;
  bool leaveGaps(ArrayRef<CertainWrite> writes) const;
  bool areSmall(ArrayRef<Access> writes) const;
  std::optional<int64_t> difference(const SCEV *from, const SCEV *to) const;

  const Context &context_;
  ScalarEvolution &evolution_;
  PolyhedralModel model_;
  std::vector<Overwrite> found_;
};

std::vector<Overwrite> OverwriteFinder::run() {
  SmallObjects smallObjects(context_);
  MapVector<const Loop *, References> writesByNest;
  for (BasicBlock &block : context_.function) {
    if (!context_.dominators.isReachableFromEntry(&block))
      continue;
    const Loop *home = context_.loops.getLoopFor(&block);
    for (Instruction &instruction : block)
      if (isa<MemIntrinsic>(instruction) || (home != nullptr && isa<StoreInst>(instruction)))
        for (const Reference &reference : referencesOf(instruction, context_))
          if (reference.isWrite && !smallObjects.holds(reference) && !isSkipped(instruction, home))
            writesByNest[home != nullptr ? home->getOutermostLoop() : nullptr].push_back(reference);
  }
  for (const auto &[nest, writes] : writesByNest) {
    if (nest != nullptr)
      search(*nest, writes);
    else
      for_each(writes, [&](const Reference &write) { searchCall(write); });
  }
  return std::move(found_);
}

/// Takes each array at the outermost loop that overwrites it.
void OverwriteFinder::search(const Loop &loop, References writes) {
  MapVector<const SCEV *, References> arrays;
  for (const Reference &write : writes)
    arrays[write.base].push_back(write);
  const std::optional<References> reads = readsOfUnobserved(loop, context_);

  writes.clear();
  for (const auto &[base, ofArray] : arrays) {
    const auto moves = [&](const Reference &write) {
      return dependsOnIterationOf(write.offset, &loop);
    };
    // A loop that overwrites the same range again and again should say so each time.
    if (none_of(ofArray, moves)) {
      append_range(writes, ofArray);
      continue;
    }
    Proof proof = reads ? prove(loop, ofArray, *reads) : Obstacle::MayBeObserved;
    const Obstacle *obstacle = std::get_if<Obstacle>(&proof);
    if (obstacle != nullptr) {
      remarkOnNoOverwrite(ofArray.front(), loop, *obstacle, context_);
      if (*obstacle != Obstacle::Gaps)
        append_range(writes, ofArray);
    } else if (auto &overwrite = std::get<Overwrite>(proof); !areSmall(overwrite.writes)) {
      remarkOnOverwrite(ofArray.front(), &loop, context_);
      found_.push_back(std::move(overwrite));
    }
  }

  MapVector<const Loop *, References> inner;
  for (const Reference &write : writes) {
    const Loop *child = write.home;
    while (child != &loop && child->getParentLoop() != &loop)
      child = child->getParentLoop();
    if (child != &loop)
      inner[child].push_back(write);
    else if (isa<MemIntrinsic>(write.access))
      searchCall(write);
  }
  for (const auto &[child, within] : inner)
    search(*child, within);
}

void OverwriteFinder::searchCall(const Reference &destination) {
  Overwrite overwrite{.before = destination.access,
                      .writes = {accessOfCall(destination, evolution_)}};
  const SmallVector<Reference, 2> sides = referencesOf(*destination.access, context_);
  if (isa<MemTransferInst>(destination.access)) {
    if (sides.size() < 2)
      return;
    overwrite.reads.push_back(accessOfCall(sides.back(), evolution_));
  }
  if (evolution_.getUnsignedRangeMax(destination.bytes).ult(PAGEHINT_MIN_PAGED_BYTES))
    return;
  remarkOnOverwrite(destination, nullptr, context_);
  found_.push_back(std::move(overwrite));
}

Proof OverwriteFinder::prove(const Loop &loop, const References &writes, const References &reads) {
  Obstacle obstacle = Obstacle::Gaps;
  SmallVector<CertainWrite, 2> certain = certainWrites(loop, writes, obstacle);
  const auto moves = [&](const CertainWrite &write) {
    return !write.access.repetitions.empty() && write.access.repetitions.back().loop == &loop;
  };
  const auto readsSameArray = [&](const Reference &read) {
    return read.base == writes.front().base;
  };
  // Polly can fit triangles together, and the arms of a condition on the counters.
  const bool needsPolly =
      (obstacle == Obstacle::Conditional || obstacle == Obstacle::Irregular) &&
      loop.getExitingBlock() == loop.getLoopLatch() && none_of(reads, readsSameArray) &&
      all_of(writes, [&](const Reference &write) { return isAffine(write, loop); });
  if (std::optional<Access> rows = needsPolly ? model_.mustWrite(writes, loop) : std::nullopt)
    certain = {{std::move(*rows)}};
  else if (none_of(certain, moves) || leaveGaps(certain))
    return obstacle;

  Overwrite overwrite{.before = loop.getLoopPreheader()->getTerminator()};
  for (const CertainWrite &write : certain)
    overwrite.writes.push_back(write.access);
  for (const Reference &read : reads)
    if (!areDistinctObjects(read.base, writes.front().base))
      if (const std::optional<Obstacle> found = addRead(overwrite, read, loop, certain))
        return *found;
  return overwrite;
}

/// Leaves in `obstacle` why any write is not among them.
SmallVector<CertainWrite, 2> OverwriteFinder::certainWrites(const Loop &loop,
                                                            const References &writes,
                                                            Obstacle &obstacle) const {
  // The arms of a condition may each store to the same place.
  MapVector<std::tuple<const SCEV *, Type *, const Loop *, const Value *>, References> alternatives;
  for (const Reference &write : writes) {
    const auto *bulk = dyn_cast<MemIntrinsic>(write.access);
    alternatives[{evolution_.getSCEV(write.pointer),
                  bulk != nullptr ? nullptr : getLoadStoreType(write.access), write.home,
                  bulk != nullptr ? bulk->getLength() : nullptr}]
        .push_back(write);
  }

  SmallVector<CertainWrite, 2> certain;
  for (const auto &[place, stores] : alternatives) {
    const Reference &first = stores.front();
    SmallVector<const BasicBlock *, 2> blocks;
    for (const Reference &store : stores)
      blocks.push_back(store.access->getParent());
    std::optional<Access> access = ExactAccesses(loop, context_).exactly(first);
    const std::optional<Conditions> conditions = conditionsToRun(blocks, loop, context_);
    if (access && conditions && certain.size() < PAGEHINT_MAX_WRITES) {
      append_range(access->conditions, *conditions);
      certain.push_back({std::move(*access), stores.size() == 1 ? first.access : nullptr});
    } else {
      obstacle = conditions ? Obstacle::Irregular : obstacleToRunning(first, loop);
    }
  }
  return certain;
}

std::optional<Obstacle> OverwriteFinder::addRead(Overwrite &overwrite, const Reference &read,
                                                 const Loop &loop,
                                                 ArrayRef<CertainWrite> writes) const {
  std::optional<Access> extent = ExactAccesses(loop, context_).atMost(read);
  if (!extent)
    return Obstacle::UnboundedRead;
  for (const CertainWrite &write : writes) {
    if (!follows(read, *extent, write, loop))
      continue;
    append_range(extent->conditions, write.access.conditions);
    extent->bytes = evolution_.getZero(extent->bytes->getType());
    extent->repetitions.clear();
    overwrite.reads.push_back(std::move(*extent));
    return std::nullopt;
  }
  const Access &written = writes.front().access;
  if (const std::optional<int64_t> apart = difference(written.offset, extent->offset);
      extent->base == written.base && apart && std::abs(*apart) < PAGEHINT_MIN_SWEEP_BYTES &&
      !extent->repetitions.empty())
    return Obstacle::ReadInPlace;

  // Neighbouring elements make one wider read.
  for (Access &other : overwrite.reads) {
    const std::optional<int64_t> apart = difference(other.offset, extent->offset);
    if (!repeatAlike(other, *extent) || !apart || std::abs(*apart) >= PAGEHINT_MIN_SWEEP_BYTES ||
        !isa<SCEVConstant>(other.bytes) || !isa<SCEVConstant>(extent->bytes) ||
        other.bytes->isZero())
      continue;
    const auto bytesOf = [](const Access &access) {
      return cast<SCEVConstant>(access.bytes)->getAPInt().getSExtValue();
    };
    const int64_t end = std::max(bytesOf(other), *apart + bytesOf(*extent));
    other.bytes =
        evolution_.getConstant(other.bytes->getType(), end - std::min<int64_t>(*apart, 0));
    other.offset = *apart < 0 ? extent->offset : other.offset;
    append_range(other.conditions, extent->conditions);
    return std::nullopt;
  }
  overwrite.reads.push_back(std::move(*extent));
  return overwrite.reads.size() > MostReads ? std::optional(Obstacle::TooManyReads) : std::nullopt;
}

/// Whether the read finds only what the write has just left there.
bool OverwriteFinder::follows(const Reference &read, const Access &extent,
                              const CertainWrite &write, const Loop &loop) const {
  const auto isInStep = [&](const Access::Repetition &ofRead, const Access::Repetition &ofWrite) {
    return ofRead.loop == ofWrite.loop ||
           (!ofRead.loop->contains(write.maker) && !ofWrite.loop->contains(read.access));
  };
  return write.maker != nullptr && repeatAlike(extent, write.access) &&
         extent.offset == write.access.offset && extent.bytes == write.access.bytes &&
         std::ranges::equal(extent.repetitions, write.access.repetitions, isInStep) &&
         comesFirst(*write.maker, *read.access, loop, context_);
}

/// Whether gaps are plain already. The runtime finds the rest.
bool OverwriteFinder::leaveGaps(ArrayRef<CertainWrite> writes) const {
  const auto size = [&](const SCEV *step) { return evolution_.getAbsExpr(step, false); };
  if (any_of(writes, [&](const CertainWrite &one) {
        return !repeatAlike(one.access, writes.front().access);
      }))
    return false;
  const SCEV *covered = evolution_.getZero(writes.front().access.bytes->getType());
  for (const CertainWrite &write : writes)
    covered = evolution_.getAddExpr(covered, write.access.bytes);
  const auto &repetitions = writes.front().access.repetitions;
  if (!repetitions.empty() && all_of(repetitions, [&](const Access::Repetition &one) {
        return difference(covered, size(one.step)) > 0;
      }))
    return true;
  if (repetitions.size() < 2 || size(repetitions[0].step) != covered)
    return false;
  const SCEV *row =
      evolution_.getAddExpr(covered, evolution_.getMulExpr(covered, repetitions[0].times));
  return all_of(drop_begin(repetitions),
                [&](const Access::Repetition &outer) { return difference(row, outer.step) > 0; });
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

std::optional<int64_t> OverwriteFinder::difference(const SCEV *from, const SCEV *to) const {
  const auto *apart = dyn_cast<SCEVConstant>(evolution_.getMinusSCEV(to, from));
  return apart != nullptr && apart->getAPInt().isSignedIntN(48)
             ? std::optional(apart->getAPInt().getSExtValue())
             : std::nullopt;
}

} // namespace

std::vector<Overwrite> findOverwrites(const Context &context) {
  return OverwriteFinder(context).run();
}

} // namespace pagehint
