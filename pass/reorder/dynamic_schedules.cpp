#include "reorder/dynamic_schedules.h"

#include "analysis/context.h"
#include "analysis/effects.h"
#include "reorder/constructs.h"

#include <llvm/Analysis/InstructionSimplify.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Local.h>

using namespace llvm;

namespace pagehint {
namespace {

/// After the schedule, __kmpc_dispatch_init takes these.
enum InitOperand : uint8_t { First = ScheduleOperand + 1, Last, Step };
/// __kmpc_dispatch_next takes the places of these.
enum NextOperand : uint8_t { IsLastChunk = 2, ChunkFirst, ChunkLast, ChunkStep };

bool isDynamicOrGuided(const CallInst &start) {
  constexpr uint64_t Dynamic = 35;
  constexpr uint64_t Guided = 36;
  constexpr uint64_t Monotonicity = 3 << 29;
  const auto *schedule = dyn_cast<ConstantInt>(start.getOperand(ScheduleOperand));
  const auto *step = dyn_cast<ConstantInt>(start.getOperand(Step));
  return schedule != nullptr && step != nullptr && step->isOne() &&
         is_contained({Dynamic, Guided}, schedule->getZExtValue() & ~Monotonicity);
}

} // namespace

/// The optimizer has rotated the loop over chunks, so that the first request comes before it.
bool hasDynamicSchedule(Function &region, FunctionAnalysisManager &analyses) {
  const LoopInfo &loops = analyses.getResult<LoopAnalysis>(region);
  const DominatorTree &dominators = analyses.getResult<DominatorTreeAnalysis>(region);
  const auto isInLoop = [&](const CallInst *call) {
    return loops.getLoopFor(call->getParent()) != nullptr;
  };
  const SmallVector<CallInst *, 2> starts = callsOf(KnownCall::BeginChunks, region);
  SmallVector<CallInst *, 2> requests = callsOf(KnownCall::NextChunk, region);
  if (starts.size() != 1 || isInLoop(starts.front()) || !isDynamicOrGuided(*starts.front()) ||
      !callsOf(KnownCall::BeginShare, region).empty())
    return false;
  const auto *later = partition(requests, std::not_fn(isInLoop));
  return later == requests.begin() + 1 && dominators.dominates(starts.front(), requests.front()) &&
         all_of(drop_begin(requests),
                [&](const CallInst *one) { return dominators.dominates(requests.front(), one); });
}

SmallVector<const Value *, 2> takeOneChunk(Function &copy, FunctionAnalysisManager &analyses) {
  const CallInst &start = *callsOf(KnownCall::BeginChunks, copy).front();
  const bool isSigned = !start.getCalledOperand()->getName().ends_with("u");
  SmallVector<const Value *, 2> bounds;
  for (CallInst *request : callsOf(KnownCall::NextChunk, copy)) {
    IRBuilder<> builder(request);
    Value *hasChunk = builder.getFalse();
    if (analyses.getResult<LoopAnalysis>(copy).getLoopFor(request->getParent()) == nullptr) {
      builder.CreateStore(builder.getInt32(1), request->getOperand(IsLastChunk));
      builder.CreateStore(start.getOperand(First), request->getOperand(ChunkFirst));
      builder.CreateStore(start.getOperand(Last), request->getOperand(ChunkLast));
      builder.CreateStore(start.getOperand(Step), request->getOperand(ChunkStep));
      bounds = {request->getOperand(ChunkFirst), request->getOperand(ChunkLast)};
      hasChunk = builder.CreateICmp(isSigned ? ICmpInst::ICMP_SLE : ICmpInst::ICMP_ULE,
                                    start.getOperand(First), start.getOperand(Last));
    }
    Value *answer = builder.CreateZExt(hasChunk, request->getType());
    request->replaceAllUsesWith(answer);
    request->eraseFromParent();
  }
  for (BasicBlock &block : copy)
    if (auto *branch = dyn_cast<BranchInst>(block.getTerminator());
        branch != nullptr && branch->isConditional())
      if (auto *test = dyn_cast<ICmpInst>(branch->getCondition());
          test != nullptr && all_of(test->operand_values(), IsaPred<ConstantInt>)) {
        branch->setCondition(simplifyInstruction(test, copy.getDataLayout()));
        ConstantFoldTerminator(&block);
      }
  EliminateUnreachableBlocks(copy);
  analyses.invalidate(copy, PreservedAnalyses::none());
  return bounds;
}

} // namespace pagehint
