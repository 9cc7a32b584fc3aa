#include "reorder/parallel_loops.h"

#include "analysis/debug.h"
#include "analysis/effects.h"
#include "analysis/rounding.h"
#include "opt_out.h"
#include "page_hint_pass.h"
#include "reorder/candidates.h"
#include "reorder/checks.h"
#include "reorder/collapsed_loops.h"
#include "reorder/constructs.h"
#include "reorder/deferral_calls.h"
#include "reorder/dynamic_schedules.h"
#include "reorder/offers.h"
#include "reorder/thread_shares.h"
#include "reorder/tiling.h"
#include "transform/canonical_loops.h"
#include "transform/helpers.h"

#include <llvm/ADT/DepthFirstIterator.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Why the region's iterations could not be divided among threads in any other way.
std::optional<Refusal> hindranceOfRegion(Function &region, const CallInst &fork,
                                         FunctionAnalysisManager &analyses) {
  constexpr uint64_t StaticSchedule = 34;
  const LoopInfo &loops = analyses.getResult<LoopAnalysis>(region);
  const Instruction *division = nullptr;
  for (const Instruction &instruction : make_filter_range(instructions(region), needsTeam)) {
    const bool divides = knownCallOf(instruction) == KnownCall::BeginShare;
    if (loops.getLoopFor(instruction.getParent()) != nullptr ||
        knownCallOf(instruction) == KnownCall::BeginSingle ||
        (divides && (std::exchange(division, &instruction) != nullptr ||
                     !PatternMatch::match(instruction.getOperand(ScheduleOperand),
                                          PatternMatch::m_SpecificInt(StaticSchedule)))))
      return refuse(Hindrance::NotOneLoop, instruction);
  }
  if (division == nullptr)
    return hasDynamicSchedule(region, analyses)
               ? std::nullopt
               : std::optional(refuse(Hindrance::NotOneLoop, fork));
  return isIndependentOfShares(*division)
             ? std::nullopt
             : std::optional(refuse(Hindrance::CarriedValue, *division));
}

/// A copy of a region in which one thread has all the iterations, and offers them. It takes and
/// returns what an offer does.
class SerialRegion {
public:
  SerialRegion(Function &region, FunctionAnalysisManager &analyses);

  Function &function() const { return *serial_; }
  const Instruction &originalOf(const Instruction &copy) const {
    for (const Instruction &original : instructions(region_))
      if (copies_.lookup(&original) == &copy)
        return original;
    return region_.front().front();
  }

  /// Returns whether a nest may be tiled.
  OrRefusal<bool> offerNests(Constant *location);

private:
  void dropTeam();
  OrRefusal<std::vector<Nest>> findNests() const;
  std::optional<Refusal> checkRest(ArrayRef<Nest> nests) const;
  void replaceByOffer(const Nest &nest, Offer offer) const;

  const Function &region_;
  FunctionAnalysisManager &analyses_;
  ValueToValueMapTy copies_;
  Function *serial_;
  bool roundsFlexibly_;
  /// What is computed from the bounds of a share.
  SmallPtrSet<const Value *, 16> ofBounds_;
  SmallVector<Instruction *, 2> wholeRows_;
};

SerialRegion::SerialRegion(Function &region, FunctionAnalysisManager &analyses)
    : region_(region), analyses_(analyses), roundsFlexibly_(roundsFlexibly(region)) {
  LLVMContext &context = region.getContext();
  SmallVector<Type *> parameters(region.getFunctionType()->params());
  parameters.push_back(Type::getInt32Ty(context));
  StructType *result = StructType::get(Type::getInt1Ty(context));
  serial_ = makeHelper(region, FunctionType::get(result, parameters, false), "pagehint.serial");
  serial_->addFnAttr(OfferAttribute);
  const AttributeList own = serial_->getAttributes();
  for (Argument &argument : region.args())
    copies_[&argument] = serial_->getArg(argument.getArgNo());
  SmallVector<ReturnInst *> returns;
  CloneFunctionInto(serial_, &region, copies_, CloneFunctionChangeType::GlobalChanges, returns);
  serial_->setAttributes(own);
  for (ReturnInst *old : returns)
    ReplaceInstWithInst(
        old,
        ReturnInst::Create(context, ConstantStruct::get(result, ConstantInt::getTrue(context))));
  dropTeam();
  canonicalizeLoops(Context::of(*serial_, analyses));
  wholeRows_ = separateCollapsedLoops(*serial_, analyses);
}

void SerialRegion::dropTeam() {
  SmallVector<const Value *> work;
  const bool isDynamic = hasDynamicSchedule(*serial_, analyses_);
  if (isDynamic)
    work = takeOneChunk(*serial_, analyses_);
  const auto isOfTeam = [&](const Instruction &one) {
    return needsTeam(one) ||
           (isDynamic &&
            is_contained({KnownCall::BeginChunks, KnownCall::EndChunks}, knownCallOf(one)));
  };
  for (Instruction *call :
       to_vector(make_pointer_range(make_filter_range(instructions(*serial_), isOfTeam)))) {
    if (knownCallOf(*call) == KnownCall::BeginShare)
      for (const Value *result : drop_begin(cast<CallBase>(call)->args(), FirstResultOperand))
        if (isa<AllocaInst>(result))
          work.push_back(result);
    // The thread's id goes too, unless something else uses it.
    auto *id = dyn_cast<Instruction>(call->getOperand(1));
    call->eraseFromParent();
    if (id != nullptr && id->use_empty() &&
        (isa<LoadInst>(id) || knownCallOf(*id) == KnownCall::ThreadNumber))
      id->eraseFromParent();
  }
  while (!work.empty())
    if (const Value *value = work.pop_back_val(); ofBounds_.insert(value).second)
      append_range(work, value->users());

  SmallVector<AllocaInst *> bounds;
  for (Instruction &instruction : serial_->front())
    if (auto *local = dyn_cast<AllocaInst>(&instruction);
        local != nullptr && isAllocaPromotable(local))
      bounds.push_back(local);
  PromoteMemToReg(bounds, analyses_.getResult<DominatorTreeAnalysis>(*serial_));
}

/// There are several if the optimizer has made a version of the loop for each side of a condition.
OrRefusal<std::vector<Nest>> SerialRegion::findNests() const {
  const Description description(Context::of(*serial_, analyses_));
  std::vector<Nest> nests;
  for (Loop *loop : to_vector(description.context().loops)) {
    if (description.families().around(loop->getHeader()) != nullptr)
      continue;
    // Which iterations are left over depends on where each share ends.
    if (roundsFlexibly_ && description.families().of(*loop) != nullptr)
      return refuse(Hindrance::RoundsByShare, *loop->getLoopLatch()->getTerminator());
    OrRefusal<Nest> nest = nestAround(*loop, description.families().of(*loop), description);
    if (!nest)
      return nest.refusal();
    nests.push_back(std::move(*nest));
  }
  for (const Instruction *holds : wholeRows_)
    if (none_of(nests,
                [&](const Nest &nest) { return nest.first->getParent() == holds->getParent(); }))
      return refuse(Hindrance::NotOneLoop, *holds);
  if (nests.empty())
    return refuse(Hindrance::NotOneLoop, serial_->front().front());
  return nests;
}

/// All else must merely compute the nests' inputs.
std::optional<Refusal> SerialRegion::checkRest(ArrayRef<Nest> nests) const {
  SmallPtrSet<const Instruction *, 32> inNests;
  SmallPtrSet<const Value *, 4> ofOneIteration;
  for (const Nest &nest : nests) {
    for (const LocalArray &array : nest.localArrays)
      if (array.life == LocalArray::Life::Iteration)
        ofOneIteration.insert(array.variable);
    const SmallVector<Instruction *, 0> code = nest.instructions();
    inNests.insert(code.begin(), code.end());
    for (const Nest &other : nests)
      if (&other != &nest && is_contained(depth_first(nest.exit), other.first->getParent()))
        return refuse(Hindrance::NotOneLoop, *other.first);
  }
  const LoopInfo &loops = analyses_.getResult<LoopAnalysis>(*serial_);
  const auto isThreadsOwn = [&](const Value *operand) {
    return (isa<AllocaInst>(operand) && !ofOneIteration.contains(operand)) ||
           (isa<Constant>(operand) && cast<Constant>(operand)->isThreadDependent()) ||
           (isa<Argument>(operand) && cast<Argument>(operand)->getArgNo() < IdParameters);
  };
  for (const Instruction &instruction : instructions(*serial_)) {
    if (any_of(instruction.operand_values(), isThreadsOwn) ||
        knownCallOf(instruction) == KnownCall::ThreadNumber)
      return refuse(Hindrance::ThreadLocal, instruction);
    if (isTurnedOff(Feature::Reordering, instruction, loops.getLoopFor(instruction.getParent())))
      return refuse(Hindrance::OptedOut, instruction);
    if (!inNests.contains(&instruction) && !isPure(instruction) &&
        !ofOneIteration.contains(&instruction) &&
        !(isa<LoadInst>(instruction) && isPlainAccess(instruction)))
      return refuse(Hindrance::WorkOutsideLoop, instruction);
  }
  return std::nullopt;
}

OrRefusal<bool> SerialRegion::offerNests(Constant *location) {
  const OrRefusal<std::vector<Nest>> nests = findNests();
  if (!nests)
    return nests.refusal();
  if (const std::optional<Refusal> refusal = checkRest(*nests))
    return *refusal;
  std::vector<Offer> offers;
  for (const Nest &nest : *nests) {
    OrRefusal<Offer> offer = makeOffer(nest, analyses_, location);
    if (!offer) {
      for (const Offer &earlier : offers)
        eraseHelper(*earlier.function, analyses_);
      return offer.refusal();
    }
    offers.push_back(std::move(*offer));
  }

  analyses_.clear(*serial_, serial_->getName());
  for (const auto &[nest, offer] : zip(*nests, offers))
    replaceByOffer(nest, offer);
  EliminateUnreachableBlocks(*serial_);
  addChecks(
      to_vector(make_pointer_range(make_filter_range(instructions(*serial_), IsaPred<LoadInst>))),
      {}, {});
  stripDebugInfo(*serial_);
  return any_of(offers, std::mem_fn(&Offer::mayTile));
}

void SerialRegion::replaceByOffer(const Nest &nest, Offer offer) const {
  BasicBlock *before = nest.first->getParent();
  changeToUnreachable(nest.first);
  IRBuilder<> builder(before->getTerminator());
  // The vectorizer's tests for overlap may cover a thread's whole share. If none finds any in the
  // whole loop, each share would take the vector loops too.
  Value *fails = builder.getFalse();
  for (Value *input : offer.inputs)
    if (roundsFlexibly_ && input->getType()->isIntegerTy(1) && ofBounds_.contains(input))
      fails = builder.CreateOr(input, fails);
  for (Instruction *holds : wholeRows_)
    if (holds->getParent() == before)
      fails = builder.CreateOr(builder.CreateNot(holds), fails);
  Instruction *end = before->getTerminator();
  IRBuilder<> refusal(SplitBlockAndInsertIfThen(builder.CreateFreeze(fails), end, true));
  callRunDeferred(refusal);
  ReplaceInstWithInst(
      &*refusal.GetInsertPoint(),
      ReturnInst::Create(end->getContext(), Constant::getNullValue(serial_->getReturnType())));

  builder.SetInsertPoint(end);
  offer.inputs.push_back(serial_->getArg(serial_->arg_size() - 1));
  Value *isDeferred =
      builder.CreateExtractValue(builder.CreateCall(offer.function, offer.inputs), 0);
  builder.CreateRet(answerOfOffer(builder, isDeferred));
  end->eraseFromParent();
}

} // namespace

bool hasLoopToTile(const Instruction &fork, FunctionAnalysisManager &analyses) {
  const OrRefusal<Function *> region = regionOf(cast<CallInst>(fork));
  if (!region)
    return false;
  const Context context = Context::of(**region, analyses);
  canonicalizeLoops(context);
  Description description(context);
  return any_of(context.loops,
                [&](const Loop *loop) { return findLoopToTile(*loop, description); });
}

OrRefusal<Offer> ParallelOffers::make(const Nest &nest) {
  auto &fork = cast<CallInst>(*nest.first);
  const OrRefusal<Function *> own = regionOf(fork);
  if (!own)
    return own.refusal();
  Function *region = *own;
  if (const std::optional<Refusal> refusal = hindranceOfRegion(*region, fork, analyses_))
    return *refusal;
  auto known = byRegion_.find(region);
  if (known == byRegion_.end())
    known = byRegion_.emplace(region, makeForRegion(*region, cast<Constant>(fork.getArgOperand(0))))
                .first;
  OrRefusal<Offer> offer = known->second;
  if (offer) {
    offer->inputs.assign(IdParameters,
                         Constant::getNullValue(PointerType::getUnqual(fork.getContext())));
    append_range(offer->inputs, drop_begin(fork.args(), RegionOperand + 1));
  }
  return offer;
}

OrRefusal<Offer> ParallelOffers::makeForRegion(Function &region, Constant *location) {
  SerialRegion serial(region, analyses_);
  const OrRefusal<bool> mayTile = serial.offerNests(location);
  if (mayTile)
    return Offer{&serial.function(), {}, *mayTile};
  LLVM_DEBUG(dbgs() << "pagehint: no offer for a region, because of"
                    << *mayTile.refusal().instruction << ", from\n"
                    << serial.function());
  const Refusal refusal =
      refuse(mayTile.refusal().hindrance, serial.originalOf(*mayTile.refusal().instruction));
  eraseHelper(serial.function(), analyses_);
  return refusal;
}

} // namespace pagehint
