#include "reorder/offers.h"

#include "page_hint_pass.h"
#include "reorder/deferral_calls.h"
#include "reorder/nest_body.h"
#include "reorder/nest_copy.h"
#include "reorder/nest_description.h"
#include "reorder/team.h"
#include "transform/abi.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ScalarEvolutionExpander.h>

using namespace llvm;

namespace pagehint {
namespace {

std::optional<NestDescription> describe(const NestCopy &copy) {
  return NestDescription::of(copy.loop(), copy.context());
}

/// Each assumption is one more way for the offer to fail, so none is made without need.
std::optional<NestDescription> specialize(NestCopy &copy) {
  const auto hoistAllProved = [&] {
    while (copy.hoistProvedLoads()) {
    }
  };
  hoistAllProved();
  while (!describe(copy) && copy.assumeUsualCase())
    hoistAllProved();
  copy.hoistOtherLoads();
  std::optional<NestDescription> description = describe(copy);
  while (!description && (copy.assumeUsualCase() || copy.hoistOtherLoads()))
    description = describe(copy);
  return description;
}

Value *storeList(ArrayRef<Value *> words, IRBuilder<> &builder) {
  // The constants are copied in at once, which takes far less code.
  Type *word = builder.getInt64Ty();
  SmallVector<Constant *> constants;
  for (Value *value : words)
    constants.push_back(isa<ConstantInt>(value) ? cast<Constant>(value) : builder.getInt64(0));
  ArrayType *type = ArrayType::get(word, words.size());
  Function &function = *builder.GetInsertBlock()->getParent();
  auto *pattern = new GlobalVariable(*function.getParent(), type, true, GlobalValue::PrivateLinkage,
                                     ConstantArray::get(type, constants), "pagehint.accesses");
  Value *list = IRBuilder<>(&function.front().front()).CreateAlloca(type);
  builder.CreateMemCpy(list, Align(8), pattern, Align(1), 8 * words.size());
  for (const auto &[index, value] : enumerate(words))
    if (!isa<ConstantInt>(value))
      builder.CreateStore(value, builder.CreateConstGEP1_64(word, list, index));
  return list;
}

/// Replaces the loop with the call that defers it. Returns false if threads could not share it.
bool finishOffer(const NestCopy &copy, const NestDescription &description, Function &origin,
                 Constant *location) {
  const Context context = copy.context();
  Function &offer = context.function;
  SCEVExpander expander(context.evolution, offer.getDataLayout(), "pagehint");
  IRBuilder<> builder(copy.entry());
  Value *isWorthDescribing =
      builder.CreateOr(builder.CreateICmpUGE(description.emitTravel(expander, builder),
                                             builder.getInt64(PAGEHINT_MIN_PAGED_BYTES)),
                       isAnyDeferring(builder));
  auto *lastOfTest = cast<Instruction>(isWorthDescribing);
  Value *iterations = compute(description.iterations, expander, builder);
  const SmallVector<Value *> words = description.emitList(copy.constants(), expander, builder);
  NestBody body(copy.loop(), context, expander, builder);
  const SmallVector<Value *, 2> results = copy.results();
  if (location != nullptr && (body.carriesValues() || !results.empty()))
    return false;
  expander.clear();

  Function *band = body.outline(results, origin);
  Value *threads = builder.getInt32(1);
  if (location != nullptr) {
    band = shareAmongTeam(*band, location);
    threads = countTeam(builder);
  }
  Value *isDeferred = builder.CreateIsNotNull(CALL_RUNTIME(
      pagehint_defer_nest, band, body.state(), builder.getInt64(body.stateBytes()), iterations,
      storeList(words, builder), threads, offer.getArg(offer.arg_size() - 1)));
  Value *returned =
      builder.CreateInsertValue(PoisonValue::get(offer.getReturnType()), isDeferred, 0);
  for (const auto &[index, result] : enumerate(results))
    returned =
        builder.CreateInsertValue(returned, body.loadResult(index, result->getType()), index + 1);
  builder.CreateRet(returned);
  copy.entry()->eraseFromParent();

  BasicBlock *test = lastOfTest->getParent();
  BasicBlock *rest = test->splitBasicBlock(lastOfTest->getNextNode());
  ReplaceInstWithInst(test->getTerminator(),
                      BranchInst::Create(rest, copy.refusal(), isWorthDescribing));
  context.analyses.clear(offer, offer.getName());
  EliminateUnreachableBlocks(offer);
  stripDebugInfo(offer);
  // It runs once for each large nest, which is not worth the time to optimize it.
  offer.addFnAttr(Attribute::OptimizeNone);
  offer.addFnAttr(Attribute::NoInline);
  return true;
}

} // namespace

std::optional<Offer> makeOffer(const Nest &nest, FunctionAnalysisManager &analyses,
                               Constant *location) {
  NestCopy copy(nest, analyses);
  const std::optional<NestDescription> description =
      nest.loop != nullptr ? specialize(copy) : describe(copy);
  if (description && finishOffer(copy, *description, *nest.first->getFunction(), location))
    return copy.offer();
  eraseHelper(*copy.offer().function, analyses);
  return std::nullopt;
}

void eraseHelper(Function &function, FunctionAnalysisManager &analyses) {
  SmallSetVector<Function *, 4> helpers;
  for (Instruction &instruction : instructions(function))
    for (Value *operand : instruction.operand_values())
      if (auto *used = dyn_cast<Function>(operand);
          used != nullptr && used->hasLocalLinkage() && used->hasFnAttribute(DoneAttribute))
        helpers.insert(used);
  analyses.clear(function, function.getName());
  function.eraseFromParent();
  for (Function *helper : helpers)
    if (helper->use_empty())
      eraseHelper(*helper, analyses);
}

} // namespace pagehint
