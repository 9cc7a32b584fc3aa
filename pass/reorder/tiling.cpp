#include "reorder/tiling.h"

#include "analysis/references.h"
#include "reorder/loop_control.h"
#include "reorder/movement.h"
#include "transform/runtime_calls.h"

#include <llvm/Analysis/CFG.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

enum : uint8_t { Before, After };

constexpr uint64_t CarriedAlignment = 8;

bool isShort(const SCEV *step) {
  constexpr uint64_t ShortestRow = 128;
  const auto *constant = dyn_cast_if_present<SCEVConstant>(step);
  return constant != nullptr && constant->getAPInt().abs().ult(ShortestRow);
}

uint64_t slotBytes(const PHINode &phi) {
  return alignTo(phi.getDataLayout().getTypeAllocSize(phi.getType()), CarriedAlignment);
}

Value *loadField(IRBuilder<> &builder, Type *type, Value *part, size_t offset) {
  return builder.CreateLoad(type, builder.CreateConstGEP1_64(builder.getInt8Ty(), part, offset));
}

} // namespace

Loop *findLoopToTile(const Loop &root, const Context &context) {
  for (Loop *inner : root)
    for (BasicBlock *block : inner->blocks())
      for (Instruction &instruction : *block)
        for (const Reference &reference : referencesOf(instruction, context))
          if (const SCEV *step = stepIn(reference, *inner, context.evolution);
              step != nullptr && !isShort(step) &&
              isShort(stepIn(reference, root, context.evolution)))
            return inner;
  return nullptr;
}

std::optional<Tiling> Tiling::of(const Loop &root, const Context &context) {
  Tiling tiling;
  Loop *loop = tiling.loop_ = findLoopToTile(root, context);
  if (loop == nullptr || loop->getLoopPreheader() == nullptr || loop->getExitBlock() == nullptr ||
      loop->getExitingBlock() != loop->getLoopLatch() ||
      loop->getExitBlock()->getSinglePredecessor() == nullptr ||
      !isa<BranchInst>(loop->getLoopLatch()->getTerminator()))
    return std::nullopt;
  tiling.iterations_ = iterationsOf(*loop, root, context);
  if (tiling.iterations_ == nullptr || !tiling.numberStatements(root))
    return std::nullopt;

  for (PHINode &phi : loop->getHeader()->phis()) {
    const SCEV *step = counterStep(phi, root, context);
    if (step != nullptr && !isa<LoadInst>(phi.getIncomingValueForBlock(loop->getLoopPreheader())))
      tiling.counters_.push_back({&phi, step, nullptr});
    else
      tiling.carried_.push_back(&phi);
  }
  return tiling;
}

/// Returns false unless what the loop computes is used only by statements after it.
bool Tiling::numberStatements(const Loop &root) {
  const SmallPtrSet<BasicBlock *, 1> nextIteration{root.getHeader()};
  SmallVector<std::pair<Instruction *, bool>> writes;
  for (BasicBlock *block : root.blocks())
    for (Instruction &instruction : *block)
      if (!loop_->contains(block) && isPlainAccess(instruction) && instruction.mayWriteToMemory())
        writes.emplace_back(
            &instruction, block != root.getHeader() &&
                              isPotentiallyReachable(loop_->getExitBlock(), block, &nextIteration));
  for (const auto &[write, isAfter] : writes)
    statements_.add(Statement::gather(*write), isAfter ? After : Before);
  SmallPtrSet<const Value *, 16> seen;
  return !anyInstruction(*loop_, [&](const Instruction &instruction) {
    return !onlyFeedsLaterStatements(instruction, seen);
  });
}

bool Tiling::onlyFeedsLaterStatements(const Value &value,
                                      SmallPtrSetImpl<const Value *> &seen) const {
  return !seen.insert(&value).second || all_of(value.users(), [&](const User *user) {
    const auto *instruction = cast<Instruction>(user);
    return loop_->contains(instruction) || statements_.numberOf(*user) == After ||
           (isa<PHINode>(user) && loop_->getParentLoop()->contains(instruction) &&
            instruction->getParent() != loop_->getParentLoop()->getHeader() &&
            onlyFeedsLaterStatements(*user, seen));
  });
}

bool Tiling::isRepeated(const Instruction &read) const {
  const auto startsCarriedValue = [&](const Use &use) {
    return is_contained(carried_, use.getUser()) &&
           !loop_->contains(cast<PHINode>(use.getUser())->getIncomingBlock(use));
  };
  return !loop_->contains(&read) && !statements_.numberOf(read) &&
         !all_of(read.uses(), startsCarriedValue);
}

Value *Tiling::prepare(SCEVExpander &expander, IRBuilder<> &builder) {
  for (Counter &counter : counters_)
    counter.stepValue = compute(counter.step, expander, builder);
  const Loop &root = *loop_->getParentLoop();
  outerIteration_ = addCounter(*root.getHeader(), *root.getLoopPreheader(), *root.getLoopLatch(),
                               builder.getInt64(0), 1);
  return compute(iterations_, expander, builder);
}

uint64_t Tiling::carriedBytes() const {
  uint64_t bytes = 0;
  for (const PHINode *phi : carried_)
    bytes += slotBytes(*phi);
  return bytes;
}

void Tiling::apply(Value *part, LoopInfo &loops) const {
  BasicBlock *preheader = loop_->getLoopPreheader();
  BasicBlock *latch = loop_->getLoopLatch();
  BasicBlock *exit = loop_->getExitBlock();
  IRBuilder<> builder(preheader->getTerminator());
  Type *word = builder.getInt64Ty();
  Value *first = loadField(builder, word, part, offsetof(pagehint_nest_part, inner_first));
  for (const Counter &counter : counters_)
    skipIterations(*counter.phi, *preheader, first, counter.stepValue, builder);
  setTripCount(*loop_->getHeader(), *preheader, *latch, *exit,
               loadField(builder, word, part, offsetof(pagehint_nest_part, inner_count)));

  if (!carried_.empty()) {
    Value *all =
        loadField(builder, builder.getPtrTy(), part, offsetof(pagehint_nest_part, carried));
    Value *slot = builder.CreatePtrAdd(
        all, builder.CreateMul(outerIteration_, builder.getInt64(carriedBytes())));
    Value *isTiled = builder.CreateIsNotNull(all);
    IRBuilder<> restore(SplitBlockAndInsertIfThen(
        builder.CreateIsNotNull(first), builder.GetInsertPoint(), false, nullptr, nullptr, &loops));
    IRBuilder<> save(SplitBlockAndInsertIfThen(isTiled, exit->getFirstInsertionPt(), false, nullptr,
                                               nullptr, &loops));
    BasicBlock *entering = loop_->getLoopPreheader();
    uint64_t offset = 0;
    for (PHINode *phi : carried_) {
      PHINode *start = IRBuilder<>(entering, entering->begin()).CreatePHI(phi->getType(), 2);
      start->addIncoming(phi->getIncomingValueForBlock(entering), preheader);
      start->addIncoming(restore.CreateAlignedLoad(
                             phi->getType(), restore.CreatePtrAdd(slot, save.getInt64(offset)),
                             Align(CarriedAlignment)),
                         restore.GetInsertBlock());
      phi->setIncomingValueForBlock(entering, start);
      save.CreateAlignedStore(phi->getIncomingValueForBlock(latch),
                              save.CreatePtrAdd(slot, save.getInt64(offset)),
                              Align(CarriedAlignment));
      offset += slotBytes(*phi);
    }
  }
  statements_.makeConditional(part, loops);
}

} // namespace pagehint
