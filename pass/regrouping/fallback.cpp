#include "regrouping/fallback.h"

#include "page_hint_pass.h"
#include "regrouping/originals.h"
#include "transform/abi.h"

using namespace llvm;

namespace pagehint {
namespace {

/// Returns a function of the same type, which starts by running all nests that wait.
Function &makeBarrier(Function &model, IRBuilder<> &builder) {
  Function &barrier =
      *Function::Create(model.getFunctionType(), model.getLinkage(), "", model.getParent());
  barrier.setAttributes(model.getAttributes());
  barrier.setCallingConv(model.getCallingConv());
  builder.SetInsertPoint(BasicBlock::Create(model.getContext(), "entry", &barrier));
  CALL_RUNTIME(pagehint_run_deferred);
  return barrier;
}

/// Nests may be waiting when a crossed function is entered, and its original does not allow for it.
Function &behindBarrier(Function &function) {
  IRBuilder<> builder(function.getContext());
  Function &wrapper = makeBarrier(function, builder);
  CallInst *call =
      builder.CreateCall(&function, SmallVector<Value *>(make_pointer_range(wrapper.args())));
  call->setCallingConv(function.getCallingConv());
  call->setAttributes(function.getAttributes().removeFnAttributes(function.getContext()));
  builder.Insert(
      ReturnInst::Create(function.getContext(), call->getType()->isVoidTy() ? nullptr : call));
  return wrapper;
}

/// Code that has been emitted already calls the function by name, so the name moves.
void substitute(Function &withdrawn, Function &other) {
  other.takeName(&withdrawn);
  other.setLinkage(withdrawn.getLinkage());
  other.setVisibility(withdrawn.getVisibility());
  other.setDSOLocal(withdrawn.isDSOLocal());
  other.setComdat(withdrawn.getComdat());
  withdrawn.replaceAllUsesWith(&other);
  withdrawn.setName(other.getName() + ".withdrawn");
  withdrawn.setLinkage(GlobalValue::AvailableExternallyLinkage);
  withdrawn.setComdat(nullptr);
}

} // namespace

bool servesOffer(const Function &function) {
  return function.hasFnAttribute(BandAttribute) || function.hasFnAttribute(OfferAttribute);
}

void withdrawOffer(Function &function) {
  Function *offer = &function;
  while (offer->hasFnAttribute(BandAttribute))
    offer = cast<Instruction>(offer->user_back())->getFunction();
  IRBuilder<> builder(function.getContext());
  Function &refusal = makeBarrier(*offer, builder);
  builder.CreateRet(Constant::getNullValue(refusal.getReturnType()));
  substitute(*offer, refusal);
}

Spare::Spare(Function &original) : function_(cloneExactly(original)) {
  forgetOriginal(*function_);
  attributes_ = function_->getAttributes();
  // With these, the code generator spends no time on it.
  function_->setLinkage(GlobalValue::AvailableExternallyLinkage);
  for (const auto kind : {Attribute::OptimizeForSize, Attribute::MinSize, Attribute::AlwaysInline,
                          Attribute::OptimizeForDebugging})
    function_->removeFnAttr(kind);
  function_->addFnAttr(Attribute::OptimizeNone);
  function_->addFnAttr(Attribute::NoInline);
}

void Spare::replace(Function &changed) const {
  function_->setAttributes(attributes_);
  function_->setLinkage(GlobalValue::InternalLinkage);
  substitute(changed,
             changed.hasFnAttribute(CrossedAttribute) ? behindBarrier(*function_) : *function_);
}

} // namespace pagehint
