#include "transform/emitter.h"

#include "transform/loop_hints.h"
#include "transform/versioning.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

void emitBulk(const BulkPlan &plan, RuntimeCalls &calls, const Declined &declined) {
  IRBuilder<> builder(plan.call);
  Value *length = builder.CreateZExtOrTrunc(plan.call->getLength(), builder.getInt64Ty());
  Value *isLarge = builder.CreateICmpUGE(length, builder.getInt64(PAGEHINT_MIN_SWEEP_BYTES));
  Value *isPaging = builder.CreateIsNotNull(RuntimeCalls::loadSweepMask(builder));
  Value *wanted =
      builder.CreateAnd({isLarge, isPaging, declined.leavesUnhinted(plan.cover, builder)});

  Instruction *hinted = nullptr;
  Instruction *untouched = nullptr;
  SplitBlockAndInsertIfThenElse(builder.CreateFreeze(wanted), plan.call, &hinted, &untouched,
                                MDBuilder(builder.getContext()).createUnlikelyBranchWeights());
  plan.call->moveBefore(untouched);
  builder.SetInsertPoint(hinted);
  calls.bulk(builder, plan);
}

} // namespace

void emitPlan(const Plan &plan, const Context &context) {
  std::vector<LoopHints> loops;
  // A nest's operands may use the results of an earlier one, so that is not yet duplicated.
  for (const NestPlan &nest : reverse(plan.nests)) {
    Value *sweepMask = addUntouchedVersion(*nest.root, context);
    SCEVExpander expander(context.evolution, context.function.getDataLayout(), "pagehint");
    for (const LoopPlan &loop : nest.loops)
      loops.emplace_back(loop, sweepMask, expander, context);
  }

  RuntimeCalls calls(context.function, plan.streamCount);
  Declined declined(plan.streamCount);
  for (LoopHints &loop : loops)
    loop.emit(calls, declined);
  for (const BulkPlan &bulk : plan.bulk)
    emitBulk(bulk, calls, declined);
}

} // namespace pagehint
