#include "transform/emitter.h"

#include "llvm_adapter.h"
#include "transform/discards.h"
#include "transform/loop_hints.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

void emitBulk(const BulkPlan &plan, const Declined &declined) {
  IRBuilder<> builder(plan.call);
  Value *length = builder.CreateZExtOrTrunc(plan.call->getLength(), builder.getInt64Ty());
  Value *isLarge = builder.CreateICmpUGE(length, builder.getInt64(PAGEHINT_MIN_SWEEP_BYTES));
  Value *isPaging = builder.CreateIsNotNull(loadSweepMask(builder));
  Value *wanted = builder.CreateAnd(isLarge, isPaging);
  if (!plan.cover.empty())
    wanted =
        builder.CreateAnd(wanted, builder.CreateIsNotNull(declined.among(plan.cover, builder)));

  Instruction *hinted = nullptr;
  Instruction *untouched = nullptr;
  SplitBlockAndInsertIfThenElse(builder.CreateFreeze(wanted), plan.call, &hinted, &untouched,
                                unlikely(builder.getContext()));
  moveBefore(*plan.call, *untouched);
  builder.SetInsertPoint(hinted);
  callBulk(builder, plan);
}

} // namespace

void emitPlan(const Plan &plan, const Context &context) {
  // Contents must be dropped before the first prefetch would read them.
  emitOverwrites(plan.overwrites, context);
  Declined declined(plan.streamCount);
  std::vector<LoopHints> loops;
  // A loop's operands may use the results of an earlier one, so that is not yet duplicated.
  for (const NestPlan &nest : reverse(plan.nests)) {
    IRBuilder<> builder(nest.root->getLoopPreheader()->getTerminator());
    Value *sweepMask = loadSweepMask(builder);
    SCEVExpander expander = makeExpander(context.evolution);
    for (const LoopPlan &loop : nest.loops)
      if (!loop.loop->isInnermost())
        loops.emplace_back(loop, sweepMask, declined, expander, context);
    for (const LoopPlan &loop : reverse(nest.loops))
      if (loop.loop->isInnermost())
        loops.emplace_back(loop, sweepMask, declined, expander, context);
  }

  for (LoopHints &loop : loops)
    loop.cutIntoStrips();
  for (const BulkPlan &bulk : plan.bulk)
    emitBulk(bulk, declined);
  context.function.setMemoryEffects(context.function.getMemoryEffects() |
                                    MemoryEffects::inaccessibleMemOnly() |
                                    MemoryEffects(IRMemLocation::Other, ModRefInfo::Ref));
}

} // namespace pagehint
