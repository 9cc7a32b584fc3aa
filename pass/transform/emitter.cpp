#include "transform/emitter.h"

#include "analysis/rounding.h"
#include "llvm_adapter.h"
#include "transform/discards.h"
#include "transform/helpers.h"
#include "transform/loop_hints.h"
#include "transform/runtime_calls.h"

#include <deque>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

void emitBulk(const BulkPlan &plan, const Declined &declined) {
  IRBuilder<> builder(plan.call);
  // The runtime's version is right at any length, and while data fits.
  if (!maySplitBefore(*plan.call)) {
    callBulk(builder, plan);
    plan.call->eraseFromParent();
    return;
  }
  Value *length = builder.CreateZExtOrTrunc(plan.call->getLength(), builder.getInt64Ty());
  Value *isLarge = builder.CreateICmpUGE(length, builder.getInt64(PAGEHINT_MIN_SWEEP_BYTES));
  Value *isPaging = builder.CreateIsNotNull(loadPagingMask(builder));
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
  gatherLocals(context.function);
  Iterations iterations;
  std::deque<LoopHints> loops;
  for (const NestPlan &nest : plan.nests)
    for (const LoopPlan &loop : nest.loops)
      loops.emplace_back(loop, iterations, context);

  // Contents must be dropped before the first prefetch would read them.
  SmallVector<AllocaInst *> lists;
  for (const Overwrite &overwrite : plan.overwrites)
    if (maySplitBefore(*overwrite.before))
      lists.push_back(emitOverwrite(overwrite, iterations, context));
  shareLocals(lists);
  Declined declined(plan.streamCount);
  auto next = loops.begin();
  for (const NestPlan &nest : plan.nests) {
    IRBuilder<> builder(nest.root->getLoopPreheader()->getTerminator());
    Value *pagingMask = loadPagingMask(builder);
    for (size_t left = nest.loops.size(); left > 0; --left)
      (next++)->addPrologue(pagingMask, declined);
  }
  for (LoopHints &loop : reverse(loops))
    loop.cutIntoStrips();
  for (const BulkPlan &bulk : plan.bulk)
    emitBulk(bulk, declined);
}

} // namespace pagehint
