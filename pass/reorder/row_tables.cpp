// In a[i][j], each row starts wherever a table of pointers says. Such a table is usually filled
// from one allocation, so that its entries are evenly spaced. The runtime checks that for each
// offer, and the nest then computes them instead of loading them.
#include "reorder/nest_copy.h"

#include "reorder/deferral_calls.h"
#include "transform/abi.h"
#include "transform/access_list.h"
#include "transform/helpers.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {

bool NestCopy::followRowTable() {
  Proof &proof = description().proofOf(scope());
  const SCEVUnknown *table = nullptr;
  SmallVector<LoadInst *> loads;
  Accesses entries;
  for (const Reference *reference : description().referencesIn(scope())) {
    auto *load = dyn_cast<LoadInst>(reference->access);
    const auto *base = dyn_cast<SCEVUnknown>(reference->base);
    if (load == nullptr || !load->getType()->isPointerTy() || base == nullptr ||
        !isAvailable(base->getValue()) || isAvailable(load->getPointerOperand()) ||
        (table != nullptr && base != table) || !proof.of(*reference))
      continue;
    table = base;
    loads.push_back(load);
    append_range(entries, *proof.of(*reference));
  }
  if (table == nullptr)
    return false;

  IRBuilder<> builder(entry_);
  Type *word = builder.getInt64Ty();
  Iterations none;
  Expander expand(builder, none, description().context().evolution);
  Value *start = table->getValue();
  Value *answer = addLocal(builder, ArrayType::get(builder.getInt8Ty(), sizeof(pagehint_rows)));
  cast<AllocaInst>(answer)->setAlignment(Align(alignof(pagehint_rows)));
  require(builder.CreateIsNotNull(
      CALL_RUNTIME(pagehint_follow_rows, start, emitAccessList(entries, nullptr, expand), answer)));
  builder.SetInsertPoint(entry_);
  const auto field = [&](size_t offset, Type *type) {
    return builder.CreateLoad(type, builder.CreatePtrAdd(answer, builder.getInt64(offset)));
  };
  Value *first = field(offsetof(pagehint_rows, first), builder.getPtrTy());
  Value *scale = field(offsetof(pagehint_rows, scale), word);
  tables_.emplace_back(field(offsetof(pagehint_rows, entries), builder.getPtrTy()),
                       field(offsetof(pagehint_rows, bytes), word));
  hasUncheckedConstants_ = true;

  for (LoadInst *load : loads) {
    IRBuilder<> inside(load);
    Value *offset = inside.CreateSub(inside.CreatePtrToInt(load->getPointerOperand(), word),
                                     inside.CreatePtrToInt(start, word));
    load->replaceAllUsesWith(inside.CreatePtrAdd(first, inside.CreateMul(offset, scale)));
  }
  forgetAnalyses();
  while (countCarriedRow())
    forgetAnalyses();
  return true;
}

/// The optimizer keeps a[i + 1] for the next iteration, where it is a[i].
bool NestCopy::countCarriedRow() {
  const Context &context = description().context();
  const Loop &outer = *loop();
  for (PHINode &phi : outer.getHeader()->phis()) {
    if (!phi.getType()->isPointerTy() || isa<SCEVAddRecExpr>(context.evolution.getSCEV(&phi)))
      continue;
    Value *start = phi.getIncomingValueForBlock(outer.getLoopPreheader());
    const auto *next = dyn_cast<SCEVAddRecExpr>(
        context.evolution.getSCEV(phi.getIncomingValueForBlock(outer.getLoopLatch())));
    const auto isKnown = [&](const SCEV *one) {
      return isKnownBefore(one, scope().entry(), context);
    };
    if (!isAvailable(start) || next == nullptr || next->getLoop() != &outer || !next->isAffine() ||
        !all_of(next->operands(), isKnown))
      continue;
    IRBuilder<> builder(entry_);
    Iterations none;
    Expander expand(builder, none, context.evolution);
    Value *step = expand(next->getOperand(1));
    phi.setIncomingValueForBlock(
        outer.getLoopLatch(),
        IRBuilder<>(outer.getLoopLatch()->getTerminator()).CreatePtrAdd(&phi, step));
    require(builder.CreateICmpEQ(builder.CreatePtrAdd(start, step), expand(next->getStart())));
    return true;
  }
  return false;
}

} // namespace pagehint
