#include "reorder/crossed_functions.h"

#include "llvm_adapter.h"
#include "page_hint_pass.h"
#include "reorder/deferral_calls.h"
#include "transform/helpers.h"

#include <llvm/IR/AttributeMask.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace pagehint {
namespace {

/// The function may now run its callers' nests, and leave pointers in its own.
template <typename FunctionOrCall>
void removePromises(FunctionOrCall &function) {
  AttributeMask ofFunction;
  for (const auto kind : {Attribute::Memory, Attribute::NoSync, Attribute::NoFree,
                          Attribute::NoCallback, Attribute::Speculatable})
    ofFunction.addAttribute(kind);
  AttributeMask ofParameter;
  for (const auto kind :
       {noCapture(function.getContext()).getKindAsEnum(), Attribute::ReadNone, Attribute::ReadOnly,
        Attribute::WriteOnly, Attribute::NoFree, Attribute::DeadOnUnwind})
    ofParameter.addAttribute(kind);
  AttributeList attributes =
      function.getAttributes().removeFnAttributes(function.getContext(), ofFunction);
  for (unsigned index = 0; index < function.arg_size(); ++index)
    attributes = attributes.removeParamAttributes(function.getContext(), index, ofParameter);
  function.setAttributes(attributes);
}

Function &moveBehindWrapper(Function &wrapper) {
  Function &inner = *Function::Create(wrapper.getFunctionType(), GlobalValue::InternalLinkage,
                                      wrapper.getName() + ".deferring");
  wrapper.getParent()->getFunctionList().insertAfter(wrapper.getIterator(), &inner);
  inner.setAttributes(wrapper.getAttributes());
  inner.setCallingConv(wrapper.getCallingConv());
  inner.setSection(wrapper.getSection());
  inner.setAlignment(wrapper.getAlign());
  if (wrapper.hasPersonalityFn())
    inner.setPersonalityFn(wrapper.getPersonalityFn());
  inner.setSubprogram(wrapper.getSubprogram());
  inner.setMetadata(LLVMContext::MD_prof, wrapper.getMetadata(LLVMContext::MD_prof));
  wrapper.setSubprogram(nullptr);
  inner.splice(inner.end(), &wrapper);
  for (auto [old, moved] : zip(wrapper.args(), inner.args())) {
    old.replaceAllUsesWith(&moved);
    moved.setName(old.getName());
  }

  IRBuilder<> builder(BasicBlock::Create(wrapper.getContext(), "entry", &wrapper));
  CallInst *call = forwardTo(inner, builder);
  removePromises(*call);
  continueIfUnlikely(builder, isAnyDeferring(builder));
  callRunDeferred(builder);
  return inner;
}

} // namespace

Function &letNestsCross(Function &function, ArrayRef<CallBase *> calls, bool keepsEntry) {
  Function &crossed = !keepsEntry && function.hasLocalLinkage() && function.hasNUses(calls.size())
                          ? function
                          : moveBehindWrapper(function);
  crossed.addFnAttr(CrossedAttribute);
  removePromises(crossed);
  for (CallBase *call : calls) {
    call->setCalledFunction(&crossed);
    dropPromises(*call);
  }
  return crossed;
}

void dropPromises(CallBase &call) {
  removePromises(call);
  // A tail call promises not to touch the caller's local variables.
  if (auto *plain = dyn_cast<CallInst>(&call))
    plain->setTailCall(false);
}

} // namespace pagehint
