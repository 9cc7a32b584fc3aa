#include "reorder/scatters.h"

#include "analysis/deferral.h"
#include "analysis/rounding.h"
#include "opt_out.h"
#include "reorder/candidates.h"
#include "reorder/deferral_calls.h"
#include "transform/abi.h"
#include "transform/expander.h"
#include "transform/helpers.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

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

class ScatterFinder {
public:
  explicit ScatterFinder(const Context &context)
      : context_(context), description_(context), smallObjects_(context) {}

  std::vector<Scatter> find() && {
    for (Loop *loop : context_.loops)
      visit(*loop);
    return std::move(found_);
  }

private:
  void visit(Loop &loop) {
    if (description_.families().around(loop.getHeader()) == nullptr && !add(loop))
      for (Loop *inner : loop)
        visit(*inner);
  }

  bool isScattered(const Reference &reference, const Loop &loop) {
    const Instruction &access = *reference.access;
    return isa<StoreInst>(access) && isa<SCEVUnknown>(reference.base) &&
           isKnownBefore(reference.base, loop.getHeader(), context_) &&
           fitsInWord(access.getOperand(0)->getType(), access.getDataLayout()) &&
           dependsOnLoadIn(reference.offset, loop) && !smallObjects_.holds(reference) &&
           !hasSmallRange(reference, context_) &&
           !isTurnedOff(Feature::Reordering, access, reference.home);
  }

  bool add(Loop &loop);

  const Context &context_;
  Description description_;
  SmallObjects smallObjects_;
  Iterations iterations_;
  std::vector<Scatter> found_;
};

bool ScatterFinder::add(Loop &loop) {
  if (hindranceOf(loop))
    return false;
  References irregular;
  SmallPtrSet<const SCEV *, 8> usedOtherwise;
  for (const Reference *reference : description_.referencesIn(Scope(loop))) {
    if (sidesOf(*reference->access).front().pointer->getType()->isVectorTy())
      return false;
    if (isScattered(*reference, loop))
      irregular.push_back(reference);
    else
      usedOtherwise.insert(reference->base);
  }

  Scatter scatter{&loop, nullptr, {}, {}};
  SmallSetVector<const SCEV *, 2> bases;
  for (const Reference *reference : irregular)
    if (!usedOtherwise.contains(reference->base)) {
      bases.insert(reference->base);
      scatter.stores.insert(reference->access);
    }
  const std::optional<TripCount> count =
      bases.empty() ? std::nullopt : description_.tripCounts().of(&loop);
  if (!count || !count->isExact || bases.size() > PAGEHINT_MAX_SCATTER_ARRAYS)
    return false;
  // An unrolled loop makes several of the source's iterations in one.
  ScalarEvolution &evolution = context_.evolution;
  Type *word = count->backedges->getType();
  const SCEV *iterations =
      evolution.getMulExpr(evolution.getAddExpr(count->backedges, evolution.getOne(word)),
                           evolution.getConstant(word, scatter.stores.size() / bases.size()));
  if (evolution.getUnsignedRangeMax(iterations).ult(PAGEHINT_MIN_SCATTER_ITERATIONS))
    return false;
  IRBuilder<> builder(loop.getLoopPreheader()->getTerminator());
  Expander expand(builder, iterations_, evolution);
  // The copy of an earlier loop goes round that loop's values, so only uses of them are kept right.
  scatter.iterations = builder.CreateFreeze(expand(iterations));
  for (const SCEV *base : bases)
    scatter.arrays.push_back(builder.CreateFreeze(expand(base)));
  found_.push_back(std::move(scatter));
  return true;
}

/// Leaves the builder after the call, before a branch to the original.
Value *emitBegin(const Scatter &scatter, IRBuilder<> &builder) {
  continueIfUnlikely(
      builder,
      builder.CreateAnd(isWorthOffering(builder),
                        builder.CreateICmpUGE(scatter.iterations,
                                              builder.getInt64(PAGEHINT_MIN_SCATTER_ITERATIONS))));
  Value *count = builder.getInt64(scatter.arrays.size());
  Value *arrays = addLocal(builder, ArrayType::get(builder.getPtrTy(), scatter.arrays.size()));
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
  if (isScattered) {
    const Side side = sidesOf(access).front();
    Value *bytes = bytesOf(side, builder);
    Type *number = builder.getIntNTy(8 * cast<ConstantInt>(bytes)->getZExtValue());
    Value *bits = builder.CreateBitOrPointerCast(access.getOperand(0), number);
    asDeferral(CALL_RUNTIME(pagehint_scatter_store, handle, side.pointer,
                            builder.CreateZExt(bits, builder.getInt64Ty()), bytes));
    access.eraseFromParent();
    return;
  }
  for (const Side &side : sidesOf(access)) {
    builder.SetInsertPoint(&access);
    Value *bytes = bytesOf(side, builder);
    if (maySplitBefore(access)) {
      Value *begin = builder.CreatePtrToInt(side.pointer, builder.getInt64Ty());
      Value *isBelowEnd = builder.CreateICmpULT(begin, scatter.end);
      Value *isAboveBegin = builder.CreateICmpUGT(builder.CreateAdd(begin, bytes), scatter.begin);
      continueIfUnlikely(builder,
                         builder.CreateFreeze(builder.CreateAnd(isBelowEnd, isAboveBegin)));
    }
    asDeferral(CALL_RUNTIME(pagehint_scatter_access, handle, side.pointer, bytes));
  }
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

bool deferScatters(const Context &context, ReorderRemarks &remarks) {
  const std::vector<Scatter> scatters = ScatterFinder(context).find();
  if (!scatters.empty())
    gatherLocals(context.function);
  for (const Scatter &scatter : scatters) {
    remarks.onScatter(*scatter.loop);
    formLCSSARecursively(*scatter.loop, context.dominators, &context.loops, &context.evolution);
  }
  for_each(scatters, addCopy);
  return !scatters.empty();
}

} // namespace pagehint
