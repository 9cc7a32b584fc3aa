#include "reorder/offers.h"

#include "analysis/debug.h"
#include "analysis/overwrites.h"
#include "page_hint_pass.h"
#include "reorder/deferral_calls.h"
#include "reorder/nest_body.h"
#include "reorder/team.h"
#include "reorder/tiling.h"
#include "transform/abi.h"
#include "transform/access_list.h"
#include "transform/discards.h"
#include "transform/helpers.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Each assumption is one more way for the offer to fail, so none is made without need.
void specialize(NestCopy &copy) {
  const auto isDescribed = [&] {
    Proof &proof = copy.description().proofOf(copy.scope());
    return copy.predictResults() && proof.iterationsOf(*copy.loop()) &&
           all_of(copy.description().referencesIn(copy.scope()), [&](const Reference *reference) {
             return static_cast<bool>(proof.of(*reference));
           });
  };
  copy.hoistProvedLoads();
  while (!isDescribed() && copy.assumeUsualCase())
    copy.hoistProvedLoads();
  copy.hoistOtherLoads();
  while (!isDescribed() && (copy.assumeUsualCase() || copy.hoistOtherLoads() ||
                            copy.hoistUncertainLoads() || copy.followRowTable())) {
  }
}

class OfferMaker {
public:
  OfferMaker(NestCopy &copy, const Function &origin, Constant *location)
      : copy_(copy), origin_(origin), location_(location), description_(copy.description()),
        evolution_(description_.context().evolution) {}

  /// Returns whether the nest may be tiled.
  OrRefusal<bool> make();

private:
  OrRefusal<NestAccesses> describe();
  bool carries() const {
    return is_contained(map_range(copy_.localArrays(), std::mem_fn(&LocalArray::life)),
                        LocalArray::Life::Nest) ||
           !copy_.lateResults().empty() || (parts_.bands && !parts_.bands->carried().empty());
  }
  bool isPortable() const;
  void findTiles();
  std::vector<Overwrite> findDiscards() const;
  Accesses withConstants(Accesses accesses) const;
  void emit(const NestAccesses &nest, ArrayRef<Overwrite> overwrites);

  NestCopy &copy_;
  const Function &origin_;
  Constant *location_;
  Description &description_;
  ScalarEvolution &evolution_;
  Parts parts_;
  const SCEV *tileIterations_ = nullptr;
};

OrRefusal<bool> OfferMaker::make() {
  const OrRefusal<NestAccesses> nest = describe();
  if (!nest)
    return nest.refusal();
  emit(*nest, findDiscards());
  return parts_.tiles.has_value();
}

OrRefusal<NestAccesses> OfferMaker::describe() {
  const Scope &scope = copy_.scope();
  Loop *loop = copy_.loop();
  if (loop == nullptr)
    return NestAccesses::of(scope, parts_, description_);
  parts_.bands = Bands::of(*loop, scope.blocks(), description_.context());
  if (!parts_.bands)
    return refuse(Hindrance::UnknownTripCount, *loop->getLoopLatch()->getTerminator());
  // The last call that fails decides errno, so none may be repeated or change its place.
  bool setsErrno = false;
  for (const Instruction *call : scope.instructions())
    if (onlySetsErrno(*call, description_.context().library) && !isPure(*call)) {
      if (parts_.bands->comesBefore(*call))
        return refuse(Hindrance::Call, *call);
      setsErrno = true;
    }
  const bool standsAlone = !carries();
  if (location_ != nullptr && !standsAlone)
    return refuse(Hindrance::CarriedValue, *loop->getLoopLatch()->getTerminator());
  // The parts of an iteration would not share its arrays.
  const bool mayCutIterations =
      standsAlone && !setsErrno && all_of(copy_.localArrays(), [](const LocalArray &array) {
        return array.life == LocalArray::Life::ReadOnly;
      });
  if (mayCutIterations)
    findTiles();

  OrRefusal<NestAccesses> whole = NestAccesses::of(scope, parts_, description_);
  if (!whole || !mayCutIterations || parts_.tiles || parts_.bands->writesBefore())
    return whole;
  // The copy is given a pointer to each edge, and a pointer may be loaded anew for each store.
  const auto arrayOf = [&](const Reference &write) {
    const Value *object =
        getUnderlyingObject(sidesOf(copy_.originalOf(*write.access)).front().pointer, 0);
    return isa<LoadInst>(object) ? getLoadStorePointerOperand(object) : object;
  };
  parts_.boundaries = whole->findBoundaries(scope, arrayOf, evolution_);
  return parts_.boundaries.empty() ? whole : NestAccesses::of(scope, parts_, description_);
}

/// A function that reads no memory may still return something of its thread's, as pthread_self
/// does.
bool OfferMaker::isPortable() const {
  const auto isThreadsOwn = [](const Value *operand) {
    return isa<Constant>(operand) && cast<Constant>(operand)->isThreadDependent();
  };
  return location_ == nullptr && none_of(copy_.scope().instructions(), [&](const Instruction *one) {
           return any_of(one->operand_values(), isThreadsOwn) ||
                  (isa<CallBase>(one) && !isa<IntrinsicInst>(one) &&
                   !one->getType()->isFPOrFPVectorTy());
         });
}

/// The main loop must be all that there is, since nothing after it could tell when a tile is the
/// last.
void OfferMaker::findTiles() {
  const Loop &loop = *copy_.loop();
  const auto isInLoop = [&](const Reference *reference) {
    return loop.contains(reference->access);
  };
  Loop *inner = findLoopToTile(loop, description_);
  if (inner == nullptr || inner->getLoopLatch() == nullptr ||
      !all_of(description_.referencesIn(copy_.scope()), isInLoop))
    return;
  if (const OrRefusal<Proof::Iterations> iterations =
          description_.proofOf(copy_.scope()).iterationsOf(*inner)) {
    tileIterations_ =
        evolution_.getUMaxExpr(iterations->count, evolution_.getOne(iterations->count->getType()));
    parts_.tiles = Bands::of(*inner, loop.getBlocks(), description_.context());
  }
}

/// What the nest is certain to overwrite can be dropped as soon as it is offered, since whatever
/// reads that must wait for it.
std::vector<Overwrite> OfferMaker::findDiscards() const {
  const auto isNumber = [](const LoadInst *load) { return load->getType()->isFloatingPointTy(); };
  if (copy_.loop() == nullptr || location_ != nullptr || copy_.hasUncheckedConstants() ||
      !all_of(make_first_range(copy_.constants()), isNumber))
    return {};
  std::vector<Overwrite> overwrites = findOverwrites(copy_.scope(), description_);
  for (Overwrite &overwrite : overwrites)
    overwrite.reads = withConstants(std::move(overwrite.reads));
  return overwrites;
}

Accesses OfferMaker::withConstants(Accesses accesses) const {
  Type *word = Type::getInt64Ty(origin_.getContext());
  const auto add = [&](Value *start, const SCEV *bytes) {
    accesses.push_back(asConstant({.base = evolution_.getUnknown(start),
                                   .offset = evolution_.getZero(word),
                                   .bytes = bytes,
                                   .isMade = evolution_.getOne(word)}));
  };
  for (LoadInst *load : make_first_range(copy_.constants()))
    add(load->getPointerOperand(), evolution_.getStoreSizeOfExpr(word, load->getType()));
  for (const auto &[start, bytes] : copy_.tables())
    add(start, evolution_.getUnknown(bytes));
  return accesses;
}

/// Replaces the nest with the call that defers it.
void OfferMaker::emit(const NestAccesses &nest, ArrayRef<Overwrite> overwrites) {
  Function &offer = *copy_.offer().function;
  IRBuilder<> builder(copy_.entry());
  Iterations none;
  Expander expand(builder, none, evolution_);
  copy_.require(builder.CreateOr(builder.CreateICmpUGE(expand(nest.travel(parts_, evolution_)),
                                                       builder.getInt64(PAGEHINT_MIN_PAGED_BYTES)),
                                 isAnyDeferring(builder)));
  builder.SetInsertPoint(copy_.entry());
  if (location_ != nullptr) {
    copy_.require(builder.CreateIsNotNull(CALL_RUNTIME(pagehint_may_offer_parallel_loop)));
    builder.SetInsertPoint(copy_.entry());
  }
  for (const Overwrite &overwrite : overwrites)
    callOverwrite(overwrite, expand);
  Value *iterations = expand(nest.iterations);
  Value *list = emitAccessList(withConstants(nest.accesses), copy_.loop(), expand);

  // Those that are known would be erased with the body's dead code, unless they are used here.
  SmallVector<Value *, 2> results = copy_.results();
  for (Value *&result : results)
    if (!is_contained(copy_.lateResults(), result))
      result = builder.CreateFreeze(result);
  Value *traits = builder.CreateOr(offer.getArg(offer.arg_size() - 1),
                                   (carries() ? PAGEHINT_NEST_CARRIES : 0) |
                                       (isPortable() ? PAGEHINT_NEST_PORTABLE : 0) |
                                       (copy_.lateResults().empty() ? 0 : PAGEHINT_NEST_LAST));

  NestBody body(builder, origin_);
  if (parts_.tiles || !parts_.boundaries.empty())
    body.beginWithPart(parts_.tiles ? expand(tileIterations_) : builder.getInt64(0));
  const uint64_t carriedByTiles = parts_.tiles ? parts_.tiles->carriedBytes() : 0;
  Function *band = body.outline(copy_, parts_);
  Value *threads = builder.getInt32(1);
  if (location_ != nullptr) {
    band = shareAmongTeam(*band, location_);
    threads = countTeam(builder, location_);
  }
  const auto answer = [&](Value *isDeferred) {
    SmallVector<Value *, 2> loaded;
    for (Value *result : results)
      loaded.push_back(body.loadResult(result));
    builder.CreateRet(answerOfOffer(builder, isDeferred, loaded));
  };
  if (parts_.tiles) {
    Value *hasRun = CALL_RUNTIME(pagehint_tile_nest, band, body.state(), iterations, list, threads,
                                 builder.getInt64(carriedByTiles));
    Instruction *end =
        SplitBlockAndInsertIfThen(builder.CreateIsNotNull(hasRun), copy_.entry(), true);
    builder.SetInsertPoint(end);
    answer(builder.getTrue());
    end->eraseFromParent();
    builder.SetInsertPoint(copy_.entry());
  }
  answer(builder.CreateIsNotNull(CALL_RUNTIME(pagehint_defer_nest, band, body.state(),
                                              builder.getInt64(body.stateBytes()), iterations, list,
                                              threads, traits)));
  copy_.entry()->eraseFromParent();
}

} // namespace

OrRefusal<Offer> makeOffer(const Nest &nest, FunctionAnalysisManager &analyses,
                           Constant *location) {
  NestCopy copy(nest, analyses);
  if (nest.loop != nullptr)
    specialize(copy);
  Offer offer = copy.offer();
  const OrRefusal<bool> mayTile = OfferMaker(copy, *nest.first->getFunction(), location).make();
  if (!mayTile) {
    LLVM_DEBUG(dbgs() << "pagehint: no offer, because of" << *mayTile.refusal().instruction
                      << ", from\n"
                      << *offer.function);
    const Refusal refusal =
        refuse(mayTile.refusal().hindrance, copy.originalOf(*mayTile.refusal().instruction));
    eraseHelper(*offer.function, analyses);
    return refusal;
  }
  analyses.clear(*offer.function, offer.function->getName());
  eraseDeadCode(*offer.function);
  // It runs once for each large nest.
  stripDebugInfo(*offer.function);
  leaveUnoptimized(*offer.function);
  offer.mayTile = *mayTile;
  return offer;
}

void eraseHelper(Function &function, FunctionAnalysisManager &analyses) {
  SmallSetVector<Function *, 4> helpers;
  for (Instruction &instruction : instructions(function))
    for (Value *operand : instruction.operand_values())
      if (auto *used = dyn_cast<Function>(operand);
          used != nullptr && used->hasLocalLinkage() && used->hasFnAttribute(DoneAttribute))
        helpers.insert(used);
  analyses.clear(function, function.getName());
  function.eraseFromParent();
  for (Function *helper : helpers)
    if (helper->use_empty())
      eraseHelper(*helper, analyses);
}

} // namespace pagehint
