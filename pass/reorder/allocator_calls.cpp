#include "reorder/allocator_calls.h"

#include "analysis/deferral.h"
#include "reorder/deferral_calls.h"
#include "reorder/twins.h"
#include "transform/abi.h"

#include <llvm/IR/InstIterator.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr const char *AwaitsTwinMark = "pagehint-awaits-twin";

} // namespace

void callTwinLater(CallBase &call) {
  const Attribute mark = Attribute::get(call.getContext(), AwaitsTwinMark);
  IRBuilder<> builder(&call);
  asDeferral(CALL_RUNTIME(pagehint_run_deferred))->addFnAttr(mark);
  call.addFnAttr(mark);
}

PreservedAnalyses AllocatorCallsPass::run(Function &function, FunctionAnalysisManager &) {
  SmallVector<CallBase *> marked;
  for (Instruction &instruction : instructions(function))
    if (auto *call = dyn_cast<CallBase>(&instruction);
        call != nullptr && call->hasFnAttr(AwaitsTwinMark))
      marked.push_back(call);
  for (CallBase *call : marked) {
    call->setAttributes(
        call->getAttributes().removeFnAttribute(call->getContext(), AwaitsTwinMark));
    if (isDeferral(*call))
      call->eraseFromParent();
    else
      callTwinIfAny(*call);
  }
  return marked.empty() ? PreservedAnalyses::all() : PreservedAnalyses::none();
}

} // namespace pagehint
