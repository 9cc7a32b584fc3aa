#include "regrouping/fallback.h"

#include "page_hint_pass.h"
#include "regrouping/originals.h"
#include "stack_arrays.h"
#include "transform/abi.h"
#include "transform/helpers.h"

using namespace llvm;

namespace pagehint {
namespace {

constexpr const char *SpareAttribute = "pagehint-spare";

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
  forwardTo(function, builder);
  return wrapper;
}

/// Code that has been emitted already calls the function by name, so the name moves.
void substitute(Function &withdrawn, Function &other) {
  other.takeName(&withdrawn);
  other.setLinkage(withdrawn.getLinkage());
  other.setVisibility(withdrawn.getVisibility());
  other.setDSOLocal(withdrawn.isDSOLocal());
  other.setComdat(withdrawn.getComdat());
  // A table of coverage has the addresses of its blocks, which will not be emitted.
  for (BasicBlock &block : withdrawn)
    if (BlockAddress *address = BlockAddress::lookup(&block)) {
      address->replaceAllUsesWith(Constant::getNullValue(address->getType()));
      address->destroyConstant();
    }
  withdrawn.replaceAllUsesWith(&other);
  withdrawn.setName(other.getName() + ".withdrawn");
  withdrawn.setLinkage(GlobalValue::AvailableExternallyLinkage);
  withdrawn.setVisibility(GlobalValue::DefaultVisibility);
  withdrawn.setComdat(nullptr);
}

} // namespace

bool isSpare(const Function &function) { return function.hasFnAttribute(SpareAttribute); }

bool servesOffer(const Function &function) {
  return function.hasFnAttribute(BandAttribute) || function.hasFnAttribute(OfferAttribute);
}

void withdrawOffer(Function &function) {
  Function *offer = &function;
  // A table of coverage may refer to a band as well.
  while (offer->hasFnAttribute(BandAttribute))
    offer = cast<Instruction>(*find_if(offer->users(), IsaPred<Instruction>))->getFunction();
  IRBuilder<> builder(function.getContext());
  Function &refusal = makeBarrier(*offer, builder);
  builder.CreateRet(Constant::getNullValue(refusal.getReturnType()));
  substitute(*offer, refusal);
}

std::optional<Spare> Spare::withStackArrays(Function &original) {
  if (!hasStackArrays(original))
    return std::nullopt;
  Function *function = cloneExactly(original);
  function->removeFnAttr(OriginalAttribute);
  announceStackArrays(*function);
  return Spare(function);
}

Spare Spare::unchanged(Function &original) {
  Function *function = cloneExactly(original);
  forgetOriginal(*function);
  return Spare(function);
}

Spare::Spare(Function *function) : function_(function) {
  function_->addFnAttr(SpareAttribute);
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
