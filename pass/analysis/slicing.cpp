#include "analysis/slicing.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/PostDominators.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostSlicedInstructions = 512;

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

/// Whether the vectorizer has ruled out an overlap by a test before the access's own loop.
bool hasTestedScope(const AAMDNodes &tags) {
  const auto isTested = [](const MDOperand &scope) {
    const MDNode *domain = AliasScopeNode(cast<MDNode>(scope)).getDomain();
    return any_of(domain->operands(),
                  [](const MDOperand &name) { return name.equalsStr("LVerDomain"); });
  };
  return any_of(std::array{tags.Scope, tags.NoAlias}, [&](const MDNode *scopes) {
    return scopes != nullptr && any_of(scopes->operands(), isTested);
  });
}

bool mayRoundDifferently(const Instruction &instruction) {
  return isa<FPMathOperator>(instruction) &&
         (instruction.getFastMathFlags().any() || isa<CallBase>(instruction));
}

class Slicer {
public:
  Slicer(const Loop &loop, const Context &context) : loop_(loop), context_(context) {}

  std::optional<Slice> run(ArrayRef<const Reference *> references);

private:
  void add(Value *value);
  bool gather();
  bool decidesAnything(const BasicBlock *block, const BasicBlock *join) const;
  bool mayBeOverwritten(LoadInst &load) const;
  SmallPtrSet<const Value *, 16> guesses() const;

  const Loop &loop_;
  const Context &context_;
  SmallSetVector<Instruction *, 32> members_;
  size_t gathered_ = 0;
  /// Those that have a member or a reference.
  SmallPtrSet<const BasicBlock *, 8> usedBlocks_;
  /// Values that must be exactly what the program will compute.
  SmallVector<const Value *> mustBeExact_;
};

std::optional<Slice> Slicer::run(ArrayRef<const Reference *> references) {
  if (loop_.getExitingBlock() != loop_.getLoopLatch() || loop_.getExitBlock() == nullptr ||
      anyInstruction(loop_, endsCertainty))
    return std::nullopt;
  add(loop_.getLoopLatch()->getTerminator());
  for (const Reference *reference : references) {
    add(reference->pointer);
    usedBlocks_.insert(reference->access->getParent());
  }

  const PostDominatorTree &joins =
      context_.analyses.getResult<PostDominatorTreeAnalysis>(context_.function);
  Slice slice;
  slice.loop = &loop_;
  while (gathered_ < members_.size()) {
    if (!gather())
      return std::nullopt;
    slice.shortcuts.clear();
    for (BasicBlock *block : loop_.blocks()) {
      if (members_.contains(block->getTerminator()))
        continue;
      BasicBlock *join = joins.getNode(block)->getIDom()->getBlock();
      if (join == nullptr || !loop_.contains(join) || decidesAnything(block, join))
        add(block->getTerminator());
      else
        slice.shortcuts[block] = join;
    }
  }
  const SmallPtrSet<const Value *, 16> inexact = guesses();
  if (any_of(mustBeExact_, [&](const Value *value) { return inexact.contains(value); }))
    return std::nullopt;
  slice.members.insert(members_.begin(), members_.end());
  return slice;
}

void Slicer::add(Value *value) {
  if (auto *instruction = dyn_cast<Instruction>(value);
      instruction != nullptr && loop_.contains(instruction)) {
    members_.insert(instruction);
    usedBlocks_.insert(instruction->getParent());
  }
}

/// Adds all that the members' values depend on. Returns false if some of it cannot run early.
bool Slicer::gather() {
  while (gathered_ < members_.size()) {
    Instruction &member = *members_[gathered_++];
    if (members_.size() > MostSlicedInstructions)
      return false;
    if (const auto *phi = dyn_cast<PHINode>(&member)) {
      for (BasicBlock *source : phi->blocks())
        add(source->getTerminator());
    } else if (isa<LoadInst, BranchInst, SwitchInst>(member) ||
               (member.isIntDivRem() && !isSafeToSpeculativelyExecute(&member))) {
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

/// Whether anything of use lies between a branch and where its paths meet again.
bool Slicer::decidesAnything(const BasicBlock *block, const BasicBlock *join) const {
  return canBypass(
      join, block,
      [&](const BasicBlock *next) { return next != join && usedBlocks_.contains(next); },
      Assumed());
}

bool Slicer::mayBeOverwritten(LoadInst &load) const {
  // Alias analysis speaks of one iteration. What it says of a whole object holds for them all,
  // unless it rests on a scope that each iteration declares anew, or tests for anew.
  const Value *object = getUnderlyingObject(load.getPointerOperand());
  if (const auto *array = dyn_cast<SCEVUnknown>(
          context_.evolution.getPointerBase(context_.evolution.getSCEV(load.getPointerOperand()))))
    object = array->getValue();
  AAMDNodes tags = load.getAAMetadata();
  const Loop *home = context_.loops.getLoopFor(load.getParent());
  if (anyInstruction(loop_, IsaPred<NoAliasScopeDeclInst>) ||
      (home != &loop_ && hasTestedScope(tags)))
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

std::optional<Slice> sliceFor(ArrayRef<const Reference *> references, const Loop &loop,
                              Description &description) {
  // A loop that might never end would keep the program from the later iterations.
  const SmallVector<const Loop *, 4> loops = loop.getLoopsInPreorder();
  for (const Loop *inside : drop_begin(loops)) {
    const std::optional<TripCount> count = description.tripCounts().of(inside);
    if (!isMustProgress(inside) && !(count && count->isExact))
      return std::nullopt;
  }
  return Slicer(loop, description.context()).run(references);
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
