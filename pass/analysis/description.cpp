#include "analysis/description.h"

#include "analysis/linear.h"
#include "analysis/neighbours.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

Type *wordOf(ScalarEvolution &evolution) { return Type::getInt64Ty(evolution.getContext()); }

/// Gives an access its offset and its repetitions. Returns false if a loop that moves it has ended
/// before it is made.
bool takeMovement(Access &access, const Linear &offset,
                  function_ref<const SCEV *(const Loop &)> backedgesOf,
                  ScalarEvolution &evolution) {
  if (offset.start->getType() != wordOf(evolution))
    return false;
  access.offset = access.origin = multipliedOut(offset.start, evolution);
  for (const auto &[loop, step] : offset.steps) {
    if (!loop->contains(access.references.front()->access))
      return false;
    access.repetitions.push_back({loop, multipliedOut(step, evolution), backedgesOf(*loop)});
  }
  sort(access.repetitions, [](const Access::Repetition &one, const Access::Repetition &other) {
    return one.loop->getLoopDepth() > other.loop->getLoopDepth();
  });
  return true;
}

} // namespace

const OrRefusal<Accesses> &Proof::of(const Reference &reference) {
  const auto known = known_.find(&reference);
  return known != known_.end() ? known->second
                               : known_.emplace(&reference, describe(reference)).first->second;
}

OrRefusal<Accesses> Proof::describe(const Reference &reference) {
  const Case whole{.address = reference.address};
  Accesses accesses;
  const std::optional<Refusal> refusal = addPaths(accesses, reference, whole, {}, false);
  if (refusal) {
    if (std::optional<Access> table = asTable(reference))
      return Accesses{std::move(*table)};
    accesses.clear();
    if (addPaths(accesses, reference, whole, {}, true))
      return *refusal;
  }
  erase_if(accesses, [](const Access &access) { return access.isMade->isZero(); });
  return accesses;
}

/// A phi may hide a choice, and a choice a phi.
std::optional<Refusal> Proof::addPaths(Accesses &accesses, const Reference &reference,
                                       const Case &whole, const Path &stem, bool maySplit) {
  constexpr size_t MostAccesses = 96;
  constexpr unsigned MostChoices = 8;
  SmallVector<const SCEV *, 4> values{whole.address, reference.size};
  for (const Inequality &one : concat<const Inequality>(whole.guards, whole.premises))
    values.append({one.low, one.high});
  for (const Loop *loop = reference.home; scope_.contains(loop); loop = loop->getParentLoop())
    if (!evolution_.isLoopInvariant(reference.address, loop))
      values.push_back(evolution_.getBackedgeTakenCount(loop));
  // A write must be certain to allow a discard, and a remainder must not seem to do all the work.
  const bool isInLoop = scope_.loop() != nullptr && scope_.loop()->contains(reference.access);
  const std::vector<Path> paths = paths_.deciding(values, reference.isWrite || !isInLoop, stem);
  if (paths.empty() || accesses.size() > MostAccesses || whole.choices > MostChoices)
    return refuse(Hindrance::UnknownAddress, *reference.access);

  const SCEV *origin = nullptr;
  for (const Path &path : paths) {
    const Case own = whole.mapped([&](const SCEV *one) { return paths_.along(one, path); });
    if (OrRefusal<Access> access = describe(reference, own, path)) {
      access->origin = origin = origin != nullptr ? origin : access->origin;
      accesses.push_back(std::move(*access));
    } else {
      const std::vector<Case> cases =
          maySplit ? casesOf(own, scope_, context_) : std::vector<Case>();
      if (cases.empty() || any_of(cases, [&](const Case &one) {
            return addPaths(accesses, reference, one, path, true).has_value();
          }))
        return access.refusal();
    }
  }
  return std::nullopt;
}

OrRefusal<Access> Proof::describe(const Reference &reference, const Case &own, const Path &path) {
  const BasicBlock *block = reference.access->getParent();
  const SCEV *address = own.address;
  Access access{.references = {&reference},
                .isWrite = reference.isWrite,
                .base = evolution_.getPointerBase(address),
                .bytes = knownWord(paths_.along(reference.size, path)),
                .path = path,
                .isMade = paths_.mayReach(block, path)};
  std::optional<Linearizer> inUse;
  // A loop from i - 1 to i + 1 has a fixed length only on condition that neither end wraps round.
  const auto backedgesOf = [&](const Loop &loop) {
    const SCEV *most = mostBackedges(loop, path);
    const SCEV *count = paths_.along(evolution_.getBackedgeTakenCount(&loop), path);
    return most != nullptr || isa<SCEVCouldNotCompute>(count)
               ? most
               : knownWord(inUse->steadyValueOf(count));
  };
  Linearizer &linearizer = inUse.emplace(scope_, context_, backedgesOf);
  const std::optional<Linear> offset = linearizer.of(evolution_.removePointerBase(address));
  if (!offset || access.bytes == nullptr || !isKnownBefore(access.base, scope_.entry(), context_) ||
      offset->steps.size() >= PAGEHINT_MAX_LOOPS ||
      !takeMovement(access, *offset, backedgesOf, evolution_))
    return refuse(Hindrance::UnknownAddress, *reference.access);
  access.conditions = linearizer.conditions();

  if (any_of(access.repetitions,
             [](const Access::Repetition &one) { return one.times == nullptr; }))
    return refuse(Hindrance::UnknownTripCount, *reference.access);
  if (own.choices > 0) {
    if (!confine(access, own, linearizer, scope_, evolution_))
      return refuse(Hindrance::UnknownAddress, *reference.access);
    return access;
  }
  access.isLinear = true;
  if (isExactAmong(access, &reference))
    access.accuracy = Accuracy::Exact;
  return access;
}

bool Proof::isExactAmong(const Access &access, ArrayRef<const Reference *> alternatives) {
  SmallVector<const BasicBlock *, 2> blocks;
  for (const Reference *reference : alternatives)
    blocks.push_back(reference->access->getParent());
  const auto isCounted = [&](const Access::Repetition &repetition) {
    return repetition.times == exactBackedges(*repetition.loop, access.path);
  };
  return access.isLinear && none_of(alternatives, std::mem_fn(&Reference::isMasked)) &&
         all_of(access.repetitions, isCounted) && paths_.isCertain(blocks, access.path);
}

/// A table is bounded by its index's type.
std::optional<Access> Proof::asTable(const Reference &reference) const {
  const SCEV *base = evolution_.getPointerBase(reference.address);
  const ConstantRange offsets =
      evolution_.getSignedRange(evolution_.removePointerBase(reference.address));
  if (!isKnownBefore(base, scope_.entry(), context_) || !isa<SCEVConstant>(reference.size) ||
      offsets.isSignWrappedSet() || offsets.isSizeLargerThan(PAGEHINT_MIN_PAGED_BYTES))
    return std::nullopt;
  const SCEV *first = evolution_.getConstant(offsets.getSignedMin());
  const SCEV *spread = evolution_.getConstant(offsets.getSignedMax() - offsets.getSignedMin());
  return Access{.references = {&reference},
                .isWrite = reference.isWrite,
                .base = base,
                .offset = first,
                .bytes = evolution_.getAddExpr(spread, reference.size),
                .isMade = evolution_.getOne(first->getType()),
                .origin = first};
}

OrRefusal<Proof::Iterations> Proof::iterationsOf(const Loop &loop) {
  const Refusal unknown =
      refuse(Hindrance::UnknownTripCount, *loop.getLoopLatch()->getTerminator());
  const std::vector<Path> paths = paths_.deciding(evolution_.getBackedgeTakenCount(&loop), true);
  if (paths.empty())
    return unknown;
  Iterations iterations{evolution_.getZero(wordOf(evolution_)), true};
  for (const Path &path : paths) {
    const SCEV *backedges = exactBackedges(loop, path);
    if (backedges == nullptr)
      return unknown;
    const SCEV *trips = evolution_.getAddExpr(backedges, evolution_.getOne(backedges->getType()));
    iterations.count = evolution_.getUMaxExpr(
        iterations.count, evolution_.getMulExpr(trips, paths_.mayReach(loop.getHeader(), path)));
    iterations.isExact &= paths_.isCertain(loop.getHeader(), path);
  }
  return iterations;
}

const SCEV *Proof::exactBackedges(const Loop &loop, const Path &path) const {
  return knownWord(paths_.along(evolution_.getBackedgeTakenCount(&loop), path));
}

const SCEV *Proof::mostBackedges(const Loop &loop, const Path &path) const {
  if (const SCEV *exact = exactBackedges(loop, path))
    return exact;
  if (const SCEV *most = knownWord(evolution_.getSymbolicMaxBackedgeTakenCount(&loop));
      most != nullptr && !isa<SCEVConstant>(most))
    return most;

  // A triangle's longest row is its first or its last. An exact count that wrapped round on the
  // way there would be one that no loop could finish.
  if (const auto *rows = dyn_cast<SCEVAddRecExpr>(evolution_.getBackedgeTakenCount(&loop));
      rows != nullptr && rows->isAffine() && rows->getType() == wordOf(evolution_) &&
      knownWord(rows->getStart()) != nullptr &&
      (rows->getOperand(1)->isOne() || rows->getOperand(1)->isAllOnesValue()))
    if (const SCEV *last = exactBackedges(*rows->getLoop(), path))
      return evolution_.getSMaxExpr(rows->getStart(), rows->evaluateAtIteration(last, evolution_));

  // A bound that says only that the counter cannot overflow is of no use.
  const unsigned trips = evolution_.getSmallConstantMaxTripCount(&loop);
  return trips != 0 && trips <= PAGEHINT_MIN_PAGED_BYTES
             ? evolution_.getConstant(wordOf(evolution_), trips - 1)
             : nullptr;
}

/// An unsigned value in 64 bits, or null unless it is known on entry.
const SCEV *Proof::knownWord(const SCEV *value) const {
  return isKnownBefore(value, scope_.entry(), context_) &&
                 evolution_.getTypeSizeInBits(value->getType()) <= 64
             ? evolution_.getNoopOrZeroExtend(value, wordOf(evolution_))
             : nullptr;
}

ArrayRef<Reference> Description::referencesIn(BasicBlock *block) {
  const auto [known, isNew] = references_.try_emplace(block);
  if (isNew && context_.dominators.isReachableFromEntry(block))
    for (Instruction &instruction : *block)
      appendReferences(known->second, instruction, context_);
  return known->second;
}

References Description::referencesIn(const Scope &scope) {
  References all;
  for (BasicBlock *block : scope.blocks())
    append_range(all, make_pointer_range(referencesIn(block)));
  return all;
}

References Description::referencesOf(Instruction &instruction) {
  References own;
  for (const Reference &reference : referencesIn(instruction.getParent()))
    if (reference.access == &instruction)
      own.push_back(&reference);
  return own;
}

Proof &Description::proofOf(const Scope &scope) {
  std::unique_ptr<Proof> &proof = proofs_[{scope.entry(), scope.blocks().size()}];
  if (proof == nullptr)
    proof = std::make_unique<Proof>(scope, context_);
  return *proof;
}

const Accesses &Description::estimatesOf(const Loop &loop) {
  const auto [known, isNew] = estimates_.try_emplace(&loop);
  Accesses &accesses = known->second;
  if (!isNew || !loop.isLoopSimplifyForm())
    return accesses;
  const Scope scope(loop);
  for (const Reference *reference : referencesIn(scope))
    if (!families_.isLeftOver(reference->access->getParent()))
      if (std::optional<Access> access = estimate(*reference, scope))
        accesses.push_back(std::move(*access));
  mergeNeighbours(accesses, context_.evolution);
  for (const Access &access : accesses)
    for (const Reference *reference : access.references)
      estimateOf_[{reference, &loop}] = &access;
  return accesses;
}

const Access *Description::estimateOf(const Reference &reference, const Loop &loop) {
  estimatesOf(loop);
  return estimateOf_.lookup({&reference, &loop});
}

const SCEV *Description::baseBefore(const Reference &reference, const Loop &loop) {
  const SCEV *base = steadyLoads_.assumeIn(reference.base, &loop);
  return isKnownBefore(base, loop.getHeader(), context_) ? base : nullptr;
}

std::optional<Access> Description::estimate(const Reference &reference, const Scope &scope) {
  ScalarEvolution &evolution = context_.evolution;
  const Loop &root = *scope.loop();
  // The array of a remainder loop may itself be a position in the main loop's.
  const SCEV *start = steadyLoads_.assumeIn(reference.base, &root);
  const SCEV *base = evolution.getPointerBase(start);
  Access access{.references = {&reference},
                .isWrite = reference.isWrite,
                .accuracy = Accuracy::Estimate,
                .base = isKnownBefore(base, scope.entry(), context_) ? base : nullptr,
                .bytes = tripCounts_.largestWithin(reference.bytes, reference.home, &root),
                .isMade = evolution.getOne(wordOf(evolution))};
  const auto backedgesOf = [&](const Loop &loop) -> const SCEV * {
    const std::optional<TripCount> own = tripCounts_.of(&loop);
    if (&loop == &root)
      return own ? own->backedges : nullptr;
    const SCEV *most = tripCounts_.largestWithin(loop, &root);
    if (!isKnownBefore(most, scope.entry(), context_))
      return nullptr;
    return families_.leavesSomeOver(loop) ? evolution.getAddExpr(most, access.isMade) : most;
  };
  const std::optional<Linear> offset =
      Linearizer(scope, context_, backedgesOf)
          .of(evolution.getAddExpr(steadyLoads_.assumeIn(reference.offset, &root),
                                   widen(evolution.removePointerBase(start), evolution)));
  if (!offset || !isKnownBefore(access.bytes, scope.entry(), context_) ||
      !takeMovement(access, *offset, backedgesOf, evolution))
    return std::nullopt;
  return access;
}

} // namespace pagehint
