#include "reorder/checked_loops.h"

#include "analysis/effects.h"
#include "analysis/rounding.h"
#include "reorder/checks.h"
#include "reorder/deferral_calls.h"
#include "reorder/nest_copy.h"
#include "reorder/offers.h"
#include "transform/expander.h"
#include "transform/helpers.h"

#include <llvm/IR/DebugInfo.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostCheckedInstructions = 1000;

/// A gather has too many addresses to announce.
bool mayBeChecked(const Instruction *instruction) {
  return !allowsRegrouping(*instruction) && none_of(sidesOf(*instruction), [](const Side &side) {
    return side.pointer->getType()->isVectorTy();
  });
}

/// With those of its inner loops. Null if it is not known.
const SCEV *estimateIterations(const Loop &loop, NestCopy &copy) {
  Description &description = copy.description();
  ScalarEvolution &evolution = description.context().evolution;
  const SCEV *backedges = description.tripCounts().largestWithin(loop, copy.loop());
  if (!isKnownBefore(backedges, copy.scope().entry(), description.context()))
    return nullptr;
  const SCEV *one = evolution.getOne(backedges->getType());
  const SCEV *each = one;
  for (const Loop *inner : loop)
    if (const SCEV *iterations = estimateIterations(*inner, copy))
      each = evolution.getUMaxExpr(each, iterations);
    else if (description.families().around(inner->getHeader()) == nullptr)
      return nullptr;
  return evolution.getMulExpr(evolution.getAddExpr(backedges, one), each);
}

/// The copy has no hints, so it is given up once it has ended a chain all the same.
void requireGain(NestCopy &copy, const SCEV *iterations) {
  IRBuilder<> builder(copy.entry());
  auto *hasEndedChain =
      new GlobalVariable(*copy.entry()->getModule(), builder.getInt8Ty(), false,
                         GlobalValue::PrivateLinkage, builder.getInt8(0), "pagehint.ended_chain");
  LoadInst *before = builder.CreateLoad(builder.getInt8Ty(), hasEndedChain);
  before->setAtomic(AtomicOrdering::Unordered);
  Iterations none;
  Expander expand(builder, none, copy.description().context().evolution);
  Value *isShort =
      builder.CreateICmpULE(expand(iterations), builder.getInt64(PAGEHINT_MAX_CHECKED_ITERATIONS));
  copy.require(builder.CreateAnd({isAnyDeferring(builder), builder.CreateIsNull(before), isShort}));

  builder.SetInsertPoint(copy.end()->getTerminator());
  builder
      .CreateStore(
          builder.CreateZExt(builder.CreateNot(isAnyDeferring(builder)), builder.getInt8Ty()),
          hasEndedChain)
      ->setAtomic(AtomicOrdering::Unordered);
}

} // namespace

std::optional<Offer> makeCheckedOffer(const Nest &nest, FunctionAnalysisManager &analyses) {
  const SmallVector<Instruction *, 0> code = nest.instructions();
  if (nest.loop == nullptr || code.size() > MostCheckedInstructions || !all_of(code, mayBeChecked))
    return std::nullopt;
  NestCopy copy(nest, analyses);
  Offer offer = copy.offer();
  copy.hoistProvedLoads();
  copy.hoistOtherLoads();
  const SCEV *iterations = estimateIterations(*copy.loop(), copy);
  if (iterations == nullptr) {
    eraseHelper(*offer.function, analyses);
    return std::nullopt;
  }

  SmallVector<Instruction *, 0> accesses = copy.scope().instructions();
  erase_if(accesses, [](const Instruction *one) { return !isPlainAccess(*one); });
  requireGain(copy, iterations);
  copy.restore();
  analyses.clear(*offer.function, offer.function->getName());

  Instruction *end = copy.end()->getTerminator();
  IRBuilder<> builder(end);
  end->setOperand(0, answerOfOffer(builder, builder.getTrue(), copy.results()));
  addChecks(accesses, {}, {});
  eraseDeadCode(*offer.function);
  stripDebugInfo(*offer.function);
  offer.runsAtOnce = true;
  return offer;
}

} // namespace pagehint
