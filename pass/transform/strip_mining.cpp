#include "transform/strip_mining.h"

#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/InlineAsm.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Gives a header phi the value to start each strip with. An induction is worked out afresh
/// rather than carried, so that the vectorizer can still tell how addresses relate.
Value *startOfStrip(PHINode &phi, const LoopShape &loop, PHINode *done, BasicBlock *between,
                    IRBuilder<> &builder) {
  BasicBlock *preheader = loop.entry->getParent();
  Value *initial = phi.getIncomingValueForBlock(preheader);
  const auto *induction =
      find_if(loop.inductions, [&](const LoopShape::Induction &one) { return one.phi == &phi; });
  if (induction != loop.inductions.end()) {
    Value *travel =
        builder.CreateMul(builder.CreateTrunc(done, induction->step->getType()), induction->step);
    return phi.getType()->isPointerTy() ? builder.CreatePtrAdd(initial, travel)
                                        : builder.CreateAdd(initial, travel);
  }
  PHINode *carried =
      PHINode::Create(phi.getType(), 2, phi.getName() + ".carried", done->getIterator());
  carried->addIncoming(initial, preheader);
  carried->addIncoming(phi.getIncomingValueForBlock(loop.backedge->getParent()), between);
  return carried;
}

/// The same value, at no cost, in a form that scalar evolution cannot follow.
Value *disguised(Value *value, IRBuilder<> &builder) {
  auto *type = FunctionType::get(value->getType(), value->getType(), false);
  CallInst *copy = builder.CreateCall(InlineAsm::get(type, "", "=r,0", false), value);
  copy->setDoesNotAccessMemory();
  copy->setDoesNotThrow();
  copy->addFnAttr(Attribute::WillReturn);
  return copy;
}

} // namespace

Strips stripMine(const LoopShape &loop, Value *usualLength) {
  BasicBlock *preheader = loop.entry->getParent();
  BasicBlock *latch = loop.backedge->getParent();
  const auto addBlock = [&](const char *name, BasicBlock *before) {
    return BasicBlock::Create(latch->getContext(), name, latch->getParent(), before);
  };
  BasicBlock *following = latch->getNextNode();
  BasicBlock *start = addBlock("pagehint.strip", loop.header);
  BasicBlock *check = addBlock("pagehint.strip.check", following);
  BasicBlock *between = addBlock("pagehint.steady", following);
  IRBuilder<> builder(start);
  builder.SetCurrentDebugLocation(loop.backedge->getDebugLoc());

  PHINode *done = builder.CreatePHI(builder.getInt64Ty(), 2, "pagehint.done");
  done->addIncoming(builder.getInt64(0), preheader);
  for (PHINode &phi : loop.header->phis())
    phi.setIncomingValueForBlock(preheader, startOfStrip(phi, loop, done, between, builder));
  loop.header->replacePhiUsesWith(preheader, start);
  loop.entry->replaceSuccessorWith(loop.header, start);
  Instruction *length = builder.Insert(new FreezeInst(usualLength), "pagehint.length");
  Value *last = builder.CreateSub(length, builder.getInt64(1));
  Value *remaining = nullptr;
  if (loop.backedges != nullptr) {
    remaining = builder.CreateSub(loop.backedges, done);
    last = builder.CreateBinaryIntrinsic(Intrinsic::umin, last, remaining);
  }
  builder.CreateBr(loop.header);

  builder.SetInsertPoint(between);
  done->addIncoming(builder.CreateAdd(done, length), between);
  Strips strips{.done = done, .length = length, .between = builder.CreateBr(start)};

  BasicBlock *after = nullptr;
  if (loop.latchExit != nullptr) {
    after = addBlock("pagehint.epilogue", following);
    loop.backedge->replaceSuccessorWith(loop.latchExit, after);
    loop.latchExit->replacePhiUsesWith(latch, after);
    builder.SetInsertPoint(after);
    strips.after = builder.CreateBr(loop.latchExit);
  }

  // A counted loop's own test gives way to the strip's. Any other keeps it, and gains the strip's.
  BasicBlock *newLatch = loop.backedges != nullptr ? latch : check;
  PHINode *index = PHINode::Create(builder.getInt64Ty(), 2, "pagehint.index", loop.header->begin());
  MDNode *properties = loop.backedge->getMetadata(LLVMContext::MD_loop);
  if (loop.backedges != nullptr) {
    loop.backedge->eraseFromParent();
    builder.SetInsertPoint(check);
    builder.CreateCondBr(builder.CreateICmpEQ(last, remaining), after, between);
    strips.lastBackedges = last;
  } else {
    loop.backedge->setMetadata(LLVMContext::MD_loop, nullptr);
    loop.backedge->replaceSuccessorWith(loop.header, check);
    loop.header->replacePhiUsesWith(latch, check);
    strips.lastBackedges = index;
  }
  builder.SetInsertPoint(newLatch);
  index->addIncoming(builder.getInt64(0), start);
  index->addIncoming(builder.CreateNUWAdd(index, builder.getInt64(1)), newLatch);
  // To test an inner loop's arrays for overlap, the vectorizer works out where they end from the
  // count at this latch. An uncounted loop may never get so far, and those addresses overflow.
  Value *position =
      loop.backedges != nullptr || loop.isInnermost ? index : disguised(index, builder);
  builder
      .CreateCondBr(builder.CreateICmpEQ(position, last), newLatch == latch ? check : between,
                    loop.header)
      ->setMetadata(LLVMContext::MD_loop, properties);
  return strips;
}

} // namespace pagehint
