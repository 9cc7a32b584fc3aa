#include "reorder/region_splitting.h"

#include "analysis/effects.h"
#include "analysis/known_calls.h"
#include "analysis/rounding.h"
#include "opt_out.h"
#include "reorder/candidates.h"
#include "reorder/constructs.h"
#include "reorder/deferral_calls.h"
#include "transform/abi.h"
#include "transform/helpers.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/CodeExtractor.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr const char *PassedOverMark = "pagehint-passed-over";

bool beginsConstruct(const Instruction &instruction) {
  return is_contained({KnownCall::BeginShare, KnownCall::BeginSingle}, knownCallOf(instruction));
}

/// Whether it loops over barriers, constructs or procedures.
bool hasTimeLoop(const Context &region) {
  return any_of(instructions(region.function), [&](const Instruction &one) {
    const auto *call = dyn_cast<CallBase>(&one);
    return call != nullptr && !isa<IntrinsicInst>(call) && call->getType()->isVoidTy() &&
           region.loops.getLoopFor(one.getParent()) != nullptr;
  });
}

bool isWorthSplitting(const Context &region) {
  const auto beginnings = make_filter_range(instructions(region.function), beginsConstruct);
  return any_of(beginnings, [&](const Instruction &one) {
    return knownCallOf(one) == KnownCall::BeginShare &&
           (!hasSingleElement(beginnings) || region.loops.getLoopFor(one.getParent()) != nullptr);
  });
}

bool isThreadsId(const Value *value) {
  const auto *load = dyn_cast<LoadInst>(value);
  const auto *place = load != nullptr ? dyn_cast<Argument>(load->getPointerOperand()) : nullptr;
  return (place != nullptr && place->getArgNo() == 0) ||
         (isa<Instruction>(value) &&
          knownCallOf(*cast<Instruction>(value)) == KnownCall::ThreadNumber);
}

/// The variables in which the library leaves the bounds of a thread's share.
auto boundsOf(const Construct &loop) {
  return make_filter_range(drop_begin(loop.begin->args(), FirstResultOperand),
                           [](const Use &operand) { return isa<AllocaInst>(operand); });
}

/// The analysis of a collapsed loop must see that it counts from 0. Only stores and the library
/// write a bound.
Constant *constantStoredIn(BasicBlock &block, const AllocaInst &like, const Value &bound) {
  const auto last = find_if(reverse(block), [&](const Instruction &one) {
    return is_contained(one.operand_values(), &bound);
  });
  auto *store = last != block.rend() ? dyn_cast<StoreInst>(&*last) : nullptr;
  return store != nullptr && store->getValueOperand()->getType() == like.getAllocatedType()
             ? dyn_cast<Constant>(store->getValueOperand())
             : nullptr;
}

/// Decides whether one thread could do all that a region does outside its loops.
class RegionChecker {
public:
  explicit RegionChecker(const Context &region) : region_(region) {}

  std::optional<Refusal> check() {
    for (Instruction &begin : make_filter_range(instructions(region_.function), beginsConstruct)) {
      const std::optional<Construct> construct = Construct::from(cast<CallInst>(begin));
      if (!construct)
        return refuse(Hindrance::NotOneLoop, begin);
      if (!construct->isShared())
        once_.insert(construct->code.begin(), construct->code.end());
      else if (const std::optional<Refusal> refusal = checkLoop(*construct))
        return refusal;
    }
    for (const Instruction &instruction : instructions(region_.function)) {
      if (allowsRegrouping(instruction))
        return refuse(Hindrance::Regrouping, instruction);
      if (isTurnedOff(Feature::Reordering, instruction,
                      region_.loops.getLoopFor(instruction.getParent())))
        return refuse(Hindrance::OptedOut, instruction);
      if (isThreadsOwn(instruction))
        return refuse(Hindrance::ThreadLocal, instruction);
      if (!shared_.contains(&instruction) && !mayRunAlone(instruction))
        return refuse(Hindrance::WorkOutsideLoop, instruction);
    }
    return std::nullopt;
  }

private:
  std::optional<Refusal> checkLoop(const Construct &loop) {
    const auto isInside = [&](User *user) { return loop.code.contains(cast<Instruction>(user)); };
    if (!maySplitBefore(*loop.begin) || !maySplitBefore(*loop.end->getNextNode()))
      return refuse(Hindrance::CannotDuplicate, *loop.begin);
    for (Instruction *instruction : loop.code) {
      // A handler belongs to its function.
      if (instruction->isEHPad())
        return refuse(Hindrance::Call, *instruction);
      if (!isThreadsId(instruction) && !all_of(instruction->users(), isInside))
        return refuse(Hindrance::CarriedValue, *instruction);
    }
    for (Value *bound : boundsOf(loop)) {
      for (User *user : bound->users())
        if (!isInside(user) && !cast<Instruction>(user)->isLifetimeStartOrEnd() &&
            (!isa<StoreInst>(user) || user->getOperand(0) == bound))
          return refuse(Hindrance::CarriedValue, *cast<Instruction>(user));
      bounds_.insert(bound);
    }
    shared_.insert(loop.code.begin(), loop.code.end());
    return std::nullopt;
  }

  bool isThreadsOwn(const Instruction &instruction) const {
    const auto differs = [&](const Value *operand) {
      return (isThreadsId(operand) && !needsTeam(instruction)) ||
             (isa<Argument>(operand) && cast<Argument>(operand)->getArgNo() < IdParameters &&
              !isThreadsId(&instruction)) ||
             (isa<Constant>(operand) && cast<Constant>(operand)->isThreadDependent());
    };
    return any_of(instruction.operand_values(), differs) ||
           (isa<AllocaInst>(instruction) && !bounds_.contains(&instruction));
  }

  /// Any other function might ask which thread it is on, or how many there are.
  bool mayRunAlone(const Instruction &instruction) const {
    if (needsTeam(instruction) || isThreadsId(&instruction) || isa<AllocaInst>(instruction) ||
        isa<BranchInst, SwitchInst, ReturnInst>(instruction) ||
        instruction.isLifetimeStartOrEnd() || onlySetsErrno(instruction, region_.library))
      return true;
    if (isPlainAccess(instruction))
      return isa<LoadInst>(instruction) || once_.contains(&instruction) ||
             bounds_.contains(getLoadStorePointerOperand(&instruction));
    if (rolesOf(instruction))
      return once_.contains(&instruction);
    return isPure(instruction) && (!isa<CallBase>(instruction) || isa<IntrinsicInst>(instruction) ||
                                   instruction.getType()->isFPOrFPVectorTy());
  }

  const Context &region_;
  SmallPtrSet<const Instruction *, 32> shared_;
  SmallPtrSet<const Instruction *, 32> once_;
  SmallPtrSet<const Value *, 16> bounds_;
};

/// Makes the copy. In place of its two ids it takes a pointer that is not null, and one that is.
class RegionSplitter {
public:
  RegionSplitter(Function &region, CallInst &fork) : fork_(fork) {
    ValueToValueMapTy unused;
    copy_ = CloneFunction(&region, unused);
    copy_->setName(region.getName() + ".split");
    for (const unsigned index : seq(IdParameters))
      copy_->setAttributes(
          copy_->getAttributes().removeParamAttributes(region.getContext(), index));
  }

  Function *split() {
    for (Instruction *begin :
         to_vector(make_pointer_range(make_filter_range(instructions(*copy_), beginsConstruct)))) {
      if (knownCallOf(*begin) == KnownCall::BeginSingle)
        begin->replaceAllUsesWith(
            IRBuilder<>(begin).CreateZExt(opaqueTruth(*begin), begin->getType()));
      else if (const std::optional<Construct> loop = Construct::from(*cast<CallInst>(begin)))
        giveOwnTeam(*loop);
    }
    for (const bool takesIds : {false, true})
      for (Instruction &instruction : make_early_inc_range(instructions(*copy_)))
        if (takesIds ? isThreadsId(&instruction) : needsTeam(instruction))
          instruction.eraseFromParent();

    SmallVector<AllocaInst *> bounds;
    for (Instruction &instruction : copy_->front())
      if (auto *local = dyn_cast<AllocaInst>(&instruction);
          local != nullptr && isAllocaPromotable(local))
        bounds.push_back(local);
    DominatorTree dominators(*copy_);
    PromoteMemToReg(bounds, dominators);
    eraseDeadCode(*copy_);
    return copy_;
  }

private:
  /// The code generator merges blocks that always follow each other, and might then fuse a product
  /// in one with a sum in the next. So each construct stays behind a branch.
  Value *opaqueTruth(Instruction &place) const {
    return IRBuilder<>(&place).CreateIsNotNull(copy_->getArg(0));
  }

  void giveOwnTeam(const Construct &loop) {
    const auto *located = find_if(loop.code, [](const Instruction *one) {
      return one->getDebugLoc() && one->getDebugLoc().getLine() != 0;
    });
    const DebugLoc place = (located != loop.code.end() ? *located : loop.begin)->getDebugLoc();
    Instruction *after = loop.end->getNextNode();
    BasicBlock *before = loop.begin->getParent();
    BasicBlock *start = before->splitBasicBlock(loop.begin);
    BasicBlock *rest = after->getParent()->splitBasicBlock(after);
    SmallSetVector<BasicBlock *, 16> blocks;
    blocks.insert(start);
    for (Instruction *instruction : loop.code)
      blocks.insert(instruction->getParent());
    IRBuilder<> outside(before->getTerminator());
    IRBuilder<> inside(loop.begin);

    // These two make the ids its first parameters.
    Value *id = inside.CreateLoad(inside.getInt32Ty(), copy_->getArg(0));
    auto *unused = cast<Instruction>(inside.CreateLoad(inside.getInt32Ty(), copy_->getArg(1)));
    loop.begin->setArgOperand(1, id);
    loop.end->setArgOperand(1, id);
    const auto isInside = [&](const Use &use) {
      return blocks.contains(cast<Instruction>(use.getUser())->getParent());
    };
    for (Instruction *own : loop.code)
      if (isThreadsId(own)) {
        own->replaceAllUsesWith(PoisonValue::get(own->getType()));
        own->eraseFromParent();
      }
    SmallVector<Instruction *> locals;
    for (Value *bound : SmallVector<Value *>(boundsOf(loop))) {
      auto *own =
          cast<AllocaInst>(locals.emplace_back(inside.Insert(cast<AllocaInst>(bound)->clone())));
      bound->replaceUsesWithIf(own, isInside);
      Value *initial = constantStoredIn(*before, *own, *bound);
      inside.CreateStore(
          initial != nullptr ? initial : outside.CreateLoad(own->getAllocatedType(), bound), own);
    }
    repeatArithmetic(blocks.getArrayRef(), *loop.begin);

    CodeExtractor extractor(blocks.getArrayRef(), nullptr, true, nullptr, nullptr, nullptr, false,
                            true, nullptr, "loop");
    for (const unsigned index : seq(IdParameters))
      extractor.excludeArgFromAggregate(copy_->getArg(index));
    Function *share = extractor.extractCodeRegion(CodeExtractorAnalysisCache(*copy_));
    share->addFnAttr(PassedOverMark);
    unused->eraseFromParent();
    for (Instruction *local : locals)
      local->moveBefore(share->front(), share->front().begin());
    MergeBlockIntoPredecessor(start);

    auto &call = cast<CallInst>(*share->user_back());
    IRBuilder<> builder(&call);
    builder.SetCurrentDebugLocation(place);
    SmallVector<Value *> arguments{fork_.getArgOperand(0),
                                   builder.getInt32(call.arg_size() - IdParameters), share};
    append_range(arguments, drop_begin(call.args(), IdParameters));
    builder.CreateCall(fork_.getFunctionType(), fork_.getCalledOperand(), arguments);
    call.eraseFromParent();
    Instruction *branch = before->getTerminator();
    ReplaceInstWithInst(branch,
                        BranchInst::Create(branch->getSuccessor(0), rest, opaqueTruth(*branch)));
  }

  /// The optimizer has moved counts and tests out of the loop. Unless it sees how they are
  /// computed, the analysis cannot tell a main loop from its remainder.
  static void repeatArithmetic(ArrayRef<BasicBlock *> blocks, Instruction &place) {
    const SmallPtrSet<const BasicBlock *, 16> own(blocks.begin(), blocks.end());
    DenseMap<Value *, Value *> copies;
    const auto repeat = [&](auto &self, Value *value) -> Value * {
      auto *instruction = dyn_cast<Instruction>(value);
      if (instruction == nullptr || own.contains(instruction->getParent()) ||
          isa<PHINode, LoadInst>(instruction) || instruction->getType()->isFPOrFPVectorTy() ||
          !isSafeToSpeculativelyExecute(instruction) ||
          any_of(instruction->operand_values(),
                 [](const Value *one) { return one->getType()->isFPOrFPVectorTy(); }))
        return value;
      if (Value *known = copies.lookup(value))
        return known;
      Instruction *copy = instruction->clone();
      for (Use &operand : copy->operands())
        operand = self(self, operand);
      return copies[value] = IRBuilder<>(&place).Insert(copy);
    };
    for (BasicBlock *block : blocks)
      for (Instruction &instruction : *block)
        if (block != place.getParent() || !instruction.comesBefore(&place))
          for (Use &operand : instruction.operands())
            operand = repeat(repeat, operand);
  }

  CallInst &fork_;
  Function *copy_;
};

void callCopyWhilePaging(CallInst &fork, Function &copy) {
  BasicBlock *after = fork.getParent()->splitBasicBlock(fork.getNextNode());
  IRBuilder<> builder(&fork);
  continueIfUnlikely(builder, isWorthOffering(builder));
  CallInst *may = asDeferral(CALL_RUNTIME(pagehint_may_offer_parallel_loop));
  // Waiting nests can then pass it.
  may->setDoesNotAccessMemory();
  BasicBlock *split = BasicBlock::Create(fork.getContext(), "split", fork.getFunction(), after);
  Value *isAllowed = builder.CreateIsNotNull(may);
  ReplaceInstWithInst(builder.GetInsertBlock()->getTerminator(),
                      BranchInst::Create(split, fork.getParent(), isAllowed));
  builder.SetInsertPoint(split);
  SmallVector<Value *> arguments{fork.getArgOperand(0), Constant::getNullValue(builder.getPtrTy())};
  append_range(arguments, drop_begin(fork.args(), RegionOperand + 1));
  builder.CreateCall(&copy, arguments);
  builder.CreateBr(after);
}

} // namespace

void splitRegions(Module &module, FunctionAnalysisManager &analyses, ReorderRemarks &remarks) {
  SmallVector<CallInst *> forks;
  for (Function &function : make_filter_range(module, mayInstrument))
    append_range(forks, callsOf(KnownCall::Fork, function));

  DenseMap<const Function *, Function *> copies;
  for (CallInst *fork : forks) {
    const OrRefusal<Function *> region = regionOf(*fork);
    if (!region || !maySplitBefore(*fork) || !maySplitBefore(*fork->getNextNode()))
      continue;
    const Context context = Context::of(**region, analyses);
    const LoopInfo &around = analyses.getResult<LoopAnalysis>(*fork->getFunction());
    const bool hasShares = !callsOf(KnownCall::BeginShare, **region).empty();
    const bool isWorthIt = isWorthSplitting(context);
    const bool hasSteps = hasTimeLoop(context);
    if (!(hasShares ? isWorthIt : hasSteps) ||
        isTurnedOff(Feature::Reordering, *fork, around.getLoopFor(fork->getParent())))
      continue;
    fork->addFnAttr(Attribute::get(module.getContext(), PassedOverMark));
    if (!isWorthIt)
      continue;
    if (const std::optional<Refusal> refusal = RegionChecker(context).check()) {
      // Its threads may still join their own steps.
      if (!hasSteps)
        remarks.onRefusal(Nest{.kind = Nest::Kind::ParallelLoop, .first = fork, .last = fork},
                          *refusal);
      continue;
    }
    Function *&copy = copies[*region];
    if (copy == nullptr)
      copy = RegionSplitter(**region, *fork).split();
    (*region)->addFnAttr(PassedOverMark);
    callCopyWhilePaging(*fork, *copy);
    analyses.invalidate(*fork->getFunction(), PreservedAnalyses::none());
  }
}

bool isPassedOver(const Instruction &fork) {
  return cast<CallBase>(fork).hasFnAttr(PassedOverMark);
}

bool needsNoOffers(const Function &function) { return function.hasFnAttribute(PassedOverMark); }

} // namespace pagehint
