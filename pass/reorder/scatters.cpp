#include "reorder/scatters.h"

#include "analysis/deferral.h"
#include "analysis/references.h"
#include "llvm_adapter.h"
#include "opt_out.h"
#include "reorder/candidates.h"
#include "reorder/deferral_calls.h"
#include "reorder/loop_control.h"
#include "reorder/reorder_remarks.h"
#include "transform/abi.h"
#include "transform/runtime_calls.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>

using namespace llvm;

namespace pagehint {
namespace {

struct Scatter {
  Loop *loop;
  Value *iterations;
  SmallVector<Value *, 2> arrays;
  SmallPtrSet<const Instruction *, 4> stores;
};

bool fitsInWord(Type *type, const DataLayout &layout) {
  return (type->isIntOrPtrTy() || type->isFloatingPointTy()) &&
         is_contained({8U, 16U, 32U, 64U}, layout.getTypeSizeInBits(type));
}

bool dependsOnLoadIn(const SCEV *offset, const Loop &loop) {
  return SCEVExprContains(offset, [&](const SCEV *part) {
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    const auto *load = unknown != nullptr ? dyn_cast<LoadInst>(unknown->getValue()) : nullptr;
    return load != nullptr && loop.contains(load) && !loop.hasLoopInvariantOperands(load);
  });
}

std::optional<Scatter> scatterOf(Loop &loop, const Context &context) {
  if (!loop.isLoopSimplifyForm() || hindranceOf(loop))
    return std::nullopt;
  SmallObjects smallObjects(context);
  SmallVector<Reference> irregular;
  SmallPtrSet<const SCEV *, 8> usedOtherwise;
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block)
      for (const Reference &reference : referencesOf(instruction, context))
        if (isa<StoreInst>(instruction) && isa<SCEVUnknown>(reference.base) &&
            context.evolution.isLoopInvariant(reference.base, &loop) &&
            fitsInWord(getLoadStoreType(&instruction), instruction.getDataLayout()) &&
            dependsOnLoadIn(reference.offset, loop) && !smallObjects.holds(reference) &&
            !hasSmallRange(reference, context) && !isSkipped(instruction, reference.home))
          irregular.push_back(reference);
        else
          usedOtherwise.insert(reference.base);

  Scatter scatter{&loop, nullptr, {}, {}};
  SmallSetVector<const SCEV *, 2> bases;
  for (const Reference &reference : irregular)
    if (!usedOtherwise.contains(reference.base)) {
      bases.insert(reference.base);
      scatter.stores.insert(reference.access);
    }
  if (bases.empty() || bases.size() > PAGEHINT_MAX_SCATTER_ARRAYS)
    return std::nullopt;
  const SCEV *iterations = iterationsOf(loop, loop, context);
  if (iterations == nullptr ||
      context.evolution.getUnsignedRangeMax(iterations).ult(PAGEHINT_MIN_SCATTER_ITERATIONS))
    return std::nullopt;
  SCEVExpander expander = makeExpander(context.evolution);
  IRBuilder<> builder(loop.getLoopPreheader()->getTerminator());
  // The copy of an earlier loop goes round that loop's values, so only uses of them are kept right.
  scatter.iterations = builder.CreateFreeze(compute(iterations, expander, builder));
  for (const SCEV *base : bases)
    scatter.arrays.push_back(builder.CreateFreeze(compute(base, expander, builder)));
  return scatter;
}

void findScatters(Loop &loop, const Context &context, std::vector<Scatter> &found) {
  if (std::optional<Scatter> scatter = scatterOf(loop, context))
    found.push_back(std::move(*scatter));
  else
    for (Loop *inner : loop)
      findScatters(*inner, context, found);
}

/// Leaves the builder after the call, before a branch to the original.
Value *emitBegin(const Scatter &scatter, IRBuilder<> &builder) {
  continueIfUnlikely(
      builder,
      builder.CreateAnd(isWorthOffering(builder),
                        builder.CreateICmpUGE(scatter.iterations,
                                              builder.getInt64(PAGEHINT_MIN_SCATTER_ITERATIONS))));
  Value *count = builder.getInt64(scatter.arrays.size());
  Value *arrays = IRBuilder<>(&builder.GetInsertBlock()->getParent()->front().front())
                      .CreateAlloca(builder.getPtrTy(), count);
  for (const auto &[index, array] : enumerate(scatter.arrays))
    builder.CreateStore(array, builder.CreateConstGEP1_64(builder.getPtrTy(), arrays, index));
  return asDeferral(CALL_RUNTIME(pagehint_begin_scatter, arrays, count, scatter.iterations));
}

/// A pagehint_scatter, and its fields that do not change.
struct Handle {
  Value *pointer;
  Value *begin;
  Value *end;
};

Handle loadHandle(Value *pointer, IRBuilder<> &builder) {
  const auto field = [&](size_t offset) {
    LoadInst *load = builder.CreateLoad(builder.getInt64Ty(),
                                        builder.CreatePtrAdd(pointer, builder.getInt64(offset)));
    markAsDeferral(*load);
    return load;
  };
  return {pointer, field(offsetof(pagehint_scatter, begin)),
          field(offsetof(pagehint_scatter, end))};
}

void announce(Instruction &access, bool isScattered, const Handle &scatter) {
  IRBuilder<> builder(&access);
  Value *handle = scatter.pointer;
  const auto announceRange = [&](Value *address, Value *length) {
    builder.SetInsertPoint(&access);
    Value *bytes = builder.CreateZExtOrTrunc(length, builder.getInt64Ty());
    Value *begin = builder.CreatePtrToInt(address, builder.getInt64Ty());
    Value *isBelowEnd = builder.CreateICmpULT(begin, scatter.end);
    Value *isAboveBegin = builder.CreateICmpUGT(builder.CreateAdd(begin, bytes), scatter.begin);
    continueIfUnlikely(builder, builder.CreateFreeze(builder.CreateAnd(isBelowEnd, isAboveBegin)));
    asDeferral(CALL_RUNTIME(pagehint_scatter_access, handle, address, bytes));
  };
  if (const auto *bulk = dyn_cast<MemIntrinsic>(&access)) {
    announceRange(bulk->getRawDest(), bulk->getLength());
    if (const auto *transfer = dyn_cast<MemTransferInst>(bulk))
      announceRange(transfer->getRawSource(), bulk->getLength());
    return;
  }
  Value *address = getLoadStorePointerOperand(&access);
  if (address == nullptr)
    return;
  const uint64_t bytes = access.getDataLayout().getTypeStoreSize(getLoadStoreType(&access));
  if (!isScattered) {
    announceRange(address, builder.getInt64(bytes));
    return;
  }
  Value *bits = builder.CreateBitOrPointerCast(access.getOperand(0), builder.getIntNTy(8 * bytes));
  asDeferral(CALL_RUNTIME(pagehint_scatter_store, handle, address,
                          builder.CreateZExt(bits, builder.getInt64Ty()), builder.getInt64(bytes)));
  access.eraseFromParent();
}

void addCopy(const Scatter &scatter) {
  const Loop &loop = *scatter.loop;
  BasicBlock *header = loop.getHeader();
  BasicBlock *latch = loop.getLoopLatch();
  BasicBlock *exit = loop.getExitBlock();
  Function &function = *header->getParent();
  Instruction *entry = loop.getLoopPreheader()->getTerminator();
  IRBuilder<> builder(entry);
  Value *handle = emitBegin(scatter, builder);
  BasicBlock *offered = builder.GetInsertBlock();
  BasicBlock *original = entry->getParent();

  ValueToValueMapTy copies;
  const auto newBlock = [&](StringRef name) {
    return BasicBlock::Create(function.getContext(), name, &function);
  };
  BasicBlock *finished = newBlock("pagehint.scattered");
  BasicBlock *entered = newBlock("pagehint.scatter");
  copies[original] = entered;
  copies[exit] = finished;
  SmallVector<BasicBlock *> blocks;
  for (BasicBlock *block : loop.blocks())
    copies[block] = blocks.emplace_back(CloneBasicBlock(block, copies, ".scatter", &function));
  remapInstructionsInBlocks(blocks, copies);
  const auto copyOf = [&](Value *value) -> Value * {
    Value *copy = copies.lookup(value);
    return copy != nullptr ? copy : value;
  };
  auto *copiedHeader = cast<BasicBlock>(copies[header]);
  auto *copiedLatch = cast<BasicBlock>(copies[latch]);
  ReplaceInstWithInst(offered->getTerminator(),
                      BranchInst::Create(entered, original, builder.CreateIsNotNull(handle)));
  builder.SetInsertPoint(entered);
  const Handle fields = loadHandle(handle, builder);
  builder.CreateBr(copiedHeader);

  BasicBlock *again = newBlock("pagehint.again");
  BasicBlock *resumed = newBlock("pagehint.resumed");
  copiedLatch->getTerminator()->replaceSuccessorWith(copiedHeader, again);
  copiedLatch->getTerminator()->setMetadata(LLVMContext::MD_loop, nullptr);
  copiedHeader->replacePhiUsesWith(copiedLatch, again);
  builder.SetInsertPoint(again);
  LoadInst *isWorthwhile = builder.CreateLoad(builder.getInt32Ty(), handle);
  markAsDeferral(*isWorthwhile);
  builder.CreateCondBr(builder.CreateIsNotNull(isWorthwhile), copiedHeader, resumed);

  for (PHINode &phi : header->phis()) {
    PHINode *start = IRBuilder<>(original, original->begin()).CreatePHI(phi.getType(), 3);
    for (BasicBlock *before : predecessors(original))
      start->addIncoming(phi.getIncomingValueForBlock(original), before);
    start->addIncoming(copyOf(phi.getIncomingValueForBlock(latch)), resumed);
    phi.setIncomingValueForBlock(original, start);
  }
  for (PHINode &phi : exit->phis())
    phi.addIncoming(copyOf(phi.getIncomingValueForBlock(latch)), finished);
  for (const auto &[from, to] : {std::pair(resumed, original), std::pair(finished, exit)}) {
    builder.SetInsertPoint(from);
    asDeferral(CALL_RUNTIME(pagehint_end_scatter, handle));
    builder.CreateBr(to);
  }
  for (BasicBlock *block : loop.blocks())
    for (Instruction &instruction : *block)
      announce(*cast<Instruction>(copies[&instruction]), scatter.stores.contains(&instruction),
               fields);
}

} // namespace

bool deferScatters(const Context &context) {
  std::vector<Scatter> scatters;
  for (Loop *loop : context.loops)
    findScatters(*loop, context, scatters);
  if (!scatters.empty())
    gatherLocals(context.function);
  for (const Scatter &scatter : scatters)
    remarkOnScatter(*scatter.loop, context);
  for_each(scatters, addCopy);
  return !scatters.empty();
}

} // namespace pagehint
