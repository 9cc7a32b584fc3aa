#include "reorder/offers.h"

#include "analysis/debug.h"
#include "analysis/overwrites.h"
#include "llvm_adapter.h"
#include "page_hint_pass.h"
#include "reorder/deferral_calls.h"
#include "reorder/loop_control.h"
#include "reorder/nest_body.h"
#include "reorder/nest_copy.h"
#include "reorder/nest_description.h"
#include "reorder/team.h"
#include "transform/abi.h"
#include "transform/discards.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

std::optional<NestDescription> describe(const NestCopy &copy) {
  return NestDescription::of(copy.loop(), copy.context());
}

/// Each assumption is one more way for the offer to fail, so none is made without need.
void specialize(NestCopy &copy) {
  const auto hoistAllProved = [&] {
    while (copy.hoistProvedLoads()) {
    }
  };
  hoistAllProved();
  while (!describe(copy) && copy.assumeUsualCase())
    hoistAllProved();
  copy.hoistOtherLoads();
  while (!describe(copy) && (copy.assumeUsualCase() || copy.hoistOtherLoads())) {
  }
}

/// What the nest is certain to overwrite can be dropped as soon as it is offered, since whatever
/// reads that must wait for it.
void discardOverwritten(const NestCopy &copy) {
  const auto isNumber = [](const LoadInst *load) { return load->getType()->isFloatingPointTy(); };
  if (!mayDiscard() || copy.hasUncheckedConstants() || !all_of(copy.constants(), isNumber))
    return;
  Context context = copy.context();
  context.isCopy = true;
  std::vector<Overwrite> overwrites = findOverwrites(context);
  erase_if(overwrites,
           [&](const Overwrite &overwrite) { return overwrite.before != copy.entry(); });
  emitOverwrites(overwrites, context);
}

/// The ways in which the runtime may run only a part of each iteration.
struct Parts {
  std::optional<Tiling> tiling;
  NumberedStatements boundaries;
};

Parts findParts(const NestCopy &copy, const Loop &original, const Context &originalContext) {
  Parts parts;
  const Context context = copy.context();
  const auto isCounter = [&](PHINode &phi) {
    return phi.use_empty() || counterStep(phi, copy.loop(), context) != nullptr;
  };
  if (!copy.results().empty() || !all_of(copy.loop().getHeader()->phis(), isCounter))
    return parts;
  parts.tiling = Tiling::of(copy.loop(), context);
  if (!parts.tiling)
    parts.boundaries = NumberedStatements::ofBoundaries(copy.loop(), original, originalContext);
  return parts;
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

void returnIf(Value *hasRun, IRBuilder<> &builder) {
  auto *type = cast<StructType>(builder.getCurrentFunctionReturnType());
  Instruction *next = &*builder.GetInsertPoint();
  ReplaceInstWithInst(
      SplitBlockAndInsertIfThen(builder.CreateIsNotNull(hasRun), next, true),
      ReturnInst::Create(type->getContext(), ConstantStruct::get(type, builder.getTrue())));
  builder.SetInsertPoint(next);
}

/// Replaces the loop with the call that defers it. Returns false if threads could not share it.
bool finishOffer(const NestCopy &copy, const NestDescription &description, Parts &parts,
                 Function &origin, Constant *location) {
  const Context context = copy.context();
  Function &offer = context.function;
  SCEVExpander expander = makeExpander(context.evolution);
  IRBuilder<> builder(copy.entry());
  Value *isWorthDescribing =
      builder.CreateOr(builder.CreateICmpUGE(description.emitTravel(expander, builder),
                                             builder.getInt64(PAGEHINT_MIN_PAGED_BYTES)),
                       isAnyDeferring(builder));
  auto *lastOfTest = cast<Instruction>(isWorthDescribing);
  Value *iterations = compute(description.iterations, expander, builder);
  const SmallVector<Value *> words = description.emitList(copy.constants(), expander, builder);
  Value *innerIterations =
      parts.tiling ? parts.tiling->prepare(expander, builder) : builder.getInt64(0);
  NestBody body(copy.loop(), context, expander, builder);
  const SmallVector<Value *, 2> results = copy.results();
  if (location != nullptr && (body.carriesValues() || !results.empty()))
    return false;
  expander.clear();
  if (parts.tiling)
    parts.tiling->apply(body.beginWithPart(innerIterations), context.loops);
  else if (!parts.boundaries.empty())
    parts.boundaries.makeConditional(body.beginWithPart(innerIterations), context.loops);

  Function *band = body.outline(results, origin);
  Value *threads = builder.getInt32(1);
  if (location != nullptr) {
    band = shareAmongTeam(*band, location);
    threads = countTeam(builder);
  }
  Value *list = storeList(words, builder);
  if (parts.tiling)
    returnIf(CALL_RUNTIME(pagehint_tile_nest, band, body.state(), iterations, list, threads,
                          builder.getInt64(parts.tiling->carriedBytes())),
             builder);
  Value *isDeferred = builder.CreateIsNotNull(
      CALL_RUNTIME(pagehint_defer_nest, band, body.state(), builder.getInt64(body.stateBytes()),
                   iterations, list, threads, offer.getArg(offer.arg_size() - 1)));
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
  Function &origin = *nest.first->getFunction();
  Parts parts;
  if (nest.loop != nullptr) {
    specialize(copy);
    if (location == nullptr)
      discardOverwritten(copy);
    parts = findParts(copy, *nest.loop, Context::of(origin, analyses));
  }
  const std::optional<NestDescription> description = NestDescription::of(
      copy.loop(), copy.context(), parts.boundaries, parts.tiling ? &*parts.tiling : nullptr);
  if (description && finishOffer(copy, *description, parts, origin, location))
    return Offer{copy.offer().function, copy.offer().inputs, parts.tiling.has_value()};
  LLVM_DEBUG(dbgs() << "pagehint: no offer from\n" << *copy.offer().function);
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
