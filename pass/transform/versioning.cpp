#include "transform/versioning.h"

#include <llvm/ADT/DenseSet.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

using namespace llvm;

namespace pagehint {

bool gainsFromUntouchedVersion(const Loop &loop) {
  return loop.isInnermost() && !anyInstruction(loop, [](const Instruction &instruction) {
           return isa<MemIntrinsic>(instruction) ||
                  (isa<CallBase>(instruction) && !isa<IntrinsicInst>(instruction));
         });
}

void addUntouchedVersion(Loop &loop, Value *isHinted, const Context &context) {
  BasicBlock *test = loop.getLoopPreheader();
  BasicBlock *hinted = SplitBlock(test, test->getTerminator(), &context.dominators, &context.loops,
                                  nullptr, "pagehint.hinted");
  ValueToValueMapTy copies;
  SmallVector<BasicBlock *> copiedBlocks;
  const Loop *untouched = cloneLoopWithPreheader(hinted, test, &loop, copies, ".untouched",
                                                 &context.loops, &context.dominators, copiedBlocks);
  remapInstructionsInBlocks(copiedBlocks, copies);

  Instruction *oldBranch = test->getTerminator();
  IRBuilder<>(oldBranch).CreateCondBr(isHinted, hinted, untouched->getLoopPreheader(),
                                      MDBuilder(test->getContext()).createUnlikelyBranchWeights());
  oldBranch->eraseFromParent();

  // An edge appears once for each switch case that takes it, and so must its phi operand.
  SmallVector<Loop::Edge> exits;
  loop.getExitEdges(exits);
  SmallVector<DominatorTree::UpdateType> newEdges;
  SmallDenseSet<Loop::Edge> seen;
  for (const auto &[from, to] : exits) {
    auto *copiedFrom = cast<BasicBlock>(copies[from]);
    for (PHINode &phi : to->phis()) {
      Value *value = phi.getIncomingValueForBlock(from);
      Value *copy = copies.lookup(value);
      phi.addIncoming(copy != nullptr ? copy : value, copiedFrom);
    }
    if (seen.insert({from, to}).second)
      newEdges.emplace_back(DominatorTree::Insert, copiedFrom, to);
  }
  context.dominators.applyUpdates(newEdges);
  // The disk sets the pace of the hinted version, so making it larger gains nothing.
  if (hasUnrollTransformation(&loop) != TM_Unspecified)
    return;
  addStringMetadataToLoop(&loop, "llvm.loop.unroll.runtime.disable", 1);
  if (hasVectorizeTransformation(&loop) == TM_Unspecified)
    addStringMetadataToLoop(&loop, "llvm.loop.interleave.count", 1);
}

} // namespace pagehint
