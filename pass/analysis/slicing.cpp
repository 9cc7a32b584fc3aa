#include "analysis/slicing.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostSlicedInstructions = 96;

/// Whether the instruction could keep later iterations from running, or let something else change
/// or unmap what they load.
bool endsCertainty(const Instruction &instruction) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  if (call == nullptr)
    return instruction.isAtomic() || instruction.isVolatile();
  const bool isHarmless =
      isa<IntrinsicInst>(call) || call->onlyReadsMemory() || call->onlyWritesMemory();
  return !isHarmless || !isGuaranteedToTransferExecutionToSuccessor(call);
}

bool mayRoundDifferently(const Instruction &instruction) {
  return isa<FPMathOperator>(instruction) &&
         (instruction.getFastMathFlags().any() || isa<CallBase>(instruction));
}

std::optional<LoopControl> controlOf(const Loop &loop) {
  const BasicBlock *latch = loop.getLoopLatch();
  if (!loop.isLoopSimplifyForm() || loop.getExitingBlock() != latch)
    return std::nullopt;
  const auto *branch = dyn_cast<BranchInst>(latch->getTerminator());
  if (branch == nullptr)
    return std::nullopt;
  return LoopControl{.loop = &loop,
                     .test = branch->getCondition(),
                     .goesOnIf = branch->getSuccessor(0) == loop.getHeader()};
}

class Slicer {
public:
  Slicer(const Loop &loop, const Loop &home, const Context &context)
      : loop_(loop), home_(home), context_(context) {}

  std::optional<Slice> run(ArrayRef<Value *> pointers);

private:
  bool findGuard(Slice &slice) const;
  bool gather(Slice &slice);
  void add(Value *value);
  bool runsEveryTime(const Instruction &instruction) const;
  bool mayBeOverwritten(LoadInst &load) const;
  SmallPtrSet<const Value *, 16> guesses() const;

  const Loop &loop_;
  const Loop &home_;
  const Context &context_;
  SmallSetVector<Instruction *, 32> members_;
  /// Values that must be exactly what the program will compute.
  SmallVector<const Value *> mustBeExact_;
};

std::optional<Slice> Slicer::run(ArrayRef<Value *> pointers) {
  const std::optional<LoopControl> outer = controlOf(loop_);
  if (!outer || anyInstruction(loop_, endsCertainty))
    return std::nullopt;
  Slice slice{.outer = *outer};
  if (&home_ != &loop_) {
    slice.inner = controlOf(home_);
    if (!slice.inner || !findGuard(slice))
      return std::nullopt;
  }

  for (Value *pointer : pointers)
    add(pointer);
  for (Value *test : {slice.outer.test, slice.guard, slice.inner ? slice.inner->test : nullptr}) {
    add(test);
    mustBeExact_.push_back(test);
  }
  if (!gather(slice))
    return std::nullopt;
  const SmallPtrSet<const Value *, 16> inexact = guesses();
  if (any_of(mustBeExact_, [&](const Value *value) { return inexact.contains(value); }))
    return std::nullopt;
  slice.members.insert(members_.begin(), members_.end());
  return slice;
}

bool Slicer::findGuard(Slice &slice) const {
  const BasicBlock *preheader = home_.getLoopPreheader();
  if (context_.dominators.dominates(preheader, loop_.getLoopLatch()))
    return true;
  const BasicBlock *before = preheader->getSinglePredecessor();
  const auto *branch = before != nullptr ? dyn_cast<BranchInst>(before->getTerminator()) : nullptr;
  if (branch == nullptr || !branch->isConditional() || !runsEveryTime(*branch))
    return false;
  slice.guard = branch->getCondition();
  slice.entersIf = branch->getSuccessor(0) == preheader;
  return true;
}

void Slicer::add(Value *value) {
  if (auto *instruction = dyn_cast_or_null<Instruction>(value))
    if (loop_.contains(instruction))
      members_.insert(instruction);
}

/// Adds all that the members depend on. Returns false if some of it cannot run early.
bool Slicer::gather(Slice &slice) {
  for (size_t index = 0; index < members_.size(); ++index) { // NOLINT(modernize-loop-convert)
    Instruction &member = *members_[index];
    const Loop *owner = context_.loops.getLoopFor(member.getParent());
    if (members_.size() > MostSlicedInstructions || (owner != &loop_ && owner != &home_))
      return false;
    if (auto *phi = dyn_cast<PHINode>(&member)) {
      if (phi->getParent() != owner->getHeader())
        return false;
      LoopControl &control = owner != &loop_ && slice.inner ? *slice.inner : slice.outer;
      control.phis.emplace_back(phi, phi->getIncomingValueForBlock(owner->getLoopLatch()));
    } else if (isa<LoadInst>(member) ||
               (member.isIntDivRem() && !isSafeToSpeculativelyExecute(&member))) {
      if (!runsEveryTime(member))
        return false;
      // An unsigned division can fail only through its divisor.
      const bool isUnsigned =
          is_contained({Instruction::UDiv, Instruction::URem}, member.getOpcode());
      append_range(mustBeExact_, drop_begin(member.operand_values(), isUnsigned ? 1 : 0));
    } else if (member.mayReadOrWriteMemory() || !isSafeToSpeculativelyExecute(&member)) {
      return false;
    }
    for (Value *operand : member.operand_values())
      add(operand);
  }
  return true;
}

/// In each iteration of its loop, or each time that the inner loop is entered.
bool Slicer::runsEveryTime(const Instruction &instruction) const {
  const BasicBlock *block = instruction.getParent();
  const Loop &owner = *context_.loops.getLoopFor(block);
  return (&owner == &loop_ || &owner == &home_) &&
         (context_.dominators.dominates(block, owner.getLoopLatch()) ||
          (&home_ != &loop_ && block == home_.getLoopPreheader()));
}

bool Slicer::mayBeOverwritten(LoadInst &load) const {
  // Alias analysis speaks of one iteration. What it says of a whole object holds for them all,
  // unless it rests on a scope that each iteration declares anew.
  const Value *object = getUnderlyingObject(load.getPointerOperand());
  if (const auto *array = dyn_cast<SCEVUnknown>(
          context_.evolution.getPointerBase(context_.evolution.getSCEV(load.getPointerOperand()))))
    object = array->getValue();
  AAMDNodes tags = load.getAAMetadata();
  if (anyInstruction(loop_, [](const Instruction &one) { return isa<NoAliasScopeDeclInst>(one); }))
    tags.Scope = tags.NoAlias = nullptr;
  AAResults &aliases = context_.analyses.getResult<AAManager>(context_.function);
  return anyInstruction(loop_, [&](const Instruction &instruction) {
    return instruction.mayWriteToMemory() &&
           (!loop_.isLoopInvariant(object) ||
            isModSet(aliases.getModRefInfo(&instruction,
                                           MemoryLocation::getBeforeOrAfter(object, tags))));
  });
}

/// The members whose early value may differ from the one that the program will see.
SmallPtrSet<const Value *, 16> Slicer::guesses() const {
  SmallVector<Value *> pending;
  for (Instruction *member : members_)
    if (isa<LoadInst>(member) ? mayBeOverwritten(*cast<LoadInst>(member))
                              : mayRoundDifferently(*member))
      pending.push_back(member);
  SmallPtrSet<const Value *, 16> inexact;
  while (!pending.empty()) {
    Value *value = pending.pop_back_val();
    if (!inexact.insert(value).second)
      continue;
    for (User *user : value->users())
      if (members_.contains(cast<Instruction>(user)))
        pending.push_back(user);
  }
  return inexact;
}

} // namespace

std::optional<Slice> sliceFor(ArrayRef<Value *> pointers, const Loop &loop, const Loop &home,
                              Footprints &footprints, const Context &context) {
  // A loop that might never end would keep the program from the later iterations.
  const SmallVector<const Loop *, 4> loops = loop.getLoopsInPreorder();
  for (const Loop *inside : drop_begin(loops)) {
    const std::optional<TripCount> count = footprints.tripCount(inside);
    if (!isMustProgress(inside) && !(count && count->isExact))
      return std::nullopt;
  }
  return Slicer(loop, home, context).run(pointers);
}

bool isCursor(Value *pointer, const Loop &loop, ScalarEvolution &evolution) {
  constexpr size_t MostExamined = 8;
  SmallSetVector<Value *, MostExamined> sources;
  sources.insert(pointer);
  for (size_t index = 0; index < std::min(sources.size(), MostExamined); ++index) {
    auto *source = dyn_cast<Instruction>(sources[index]);
    if (source == nullptr || !loop.contains(source) || isa<PHINode>(source))
      continue;
    auto *load = dyn_cast<LoadInst>(source);
    if (load == nullptr) {
      sources.insert(source->value_op_begin(), source->value_op_end());
      continue;
    }
    if (storesTo(load->getPointerOperand(), loop) &&
        !evolution.hasComputableLoopEvolution(evolution.getSCEV(load->getPointerOperand()), &loop))
      return true;
  }
  return false;
}

} // namespace pagehint
