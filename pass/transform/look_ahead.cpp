#include "transform/look_ahead.h"

#include <llvm/Analysis/LoopInfo.h>

using namespace llvm;

namespace pagehint {
namespace {

using Copies = DenseMap<const Value *, Value *>;

class LookAheadEmitter {
public:
  LookAheadEmitter(const Slice &slice, ArrayRef<Indirect> references, ArrayRef<Value *> tags,
                   LLVMContext &context)
      : slice_(slice), references_(references), tags_(tags), builder_(context) {}

  void emit(Value *iterations, Instruction *before);

private:
  Value *copy(Value *value, Copies &copies);
  BasicBlock *addBlock(const char *name);
  BasicBlock *beginLoop(const LoopControl &control, Copies &copies,
                        function_ref<Value *(PHINode &)> initial);
  void endLoop(const LoopControl &control, Copies &copies, BasicBlock *header, Value *mayGoOn,
               BasicBlock *exit);
  void emitInnerLoop(const LoopControl &inner, Copies copies);
  void emitHints(Copies &copies);

  const Slice &slice_;
  ArrayRef<Indirect> references_;
  ArrayRef<Value *> tags_;
  IRBuilder<> builder_;
  BasicBlock *done_ = nullptr;
};

void LookAheadEmitter::emit(Value *iterations, Instruction *before) {
  BasicBlock *start = before->getParent();
  done_ = start->splitBasicBlock(before, "pagehint.ahead.done");
  start->getTerminator()->eraseFromParent();
  builder_.SetInsertPoint(start);
  builder_.SetCurrentDebugLocation(before->getDebugLoc());
  BasicBlock *entry = addBlock("pagehint.ahead.entry");
  builder_.CreateCondBr(builder_.CreateIsNull(iterations), done_, entry);
  builder_.SetInsertPoint(entry);

  Copies copies;
  BasicBlock *header = beginLoop(slice_.outer, copies,
                                 [&](PHINode &phi) { return phi.getIncomingValueForBlock(done_); });
  PHINode *left = builder_.CreatePHI(iterations->getType(), 2);
  left->addIncoming(iterations, entry);
  if (slice_.inner)
    emitInnerLoop(*slice_.inner, copies);
  else
    emitHints(copies);
  Value *nextLeft = builder_.CreateSub(left, builder_.getInt64(1));
  left->addIncoming(nextLeft, builder_.GetInsertBlock());
  endLoop(slice_.outer, copies, header, builder_.CreateIsNotNull(nextLeft), done_);
}

/// What is copied here does not reach the rest of the outer loop, so the copies are this call's
/// own.
void LookAheadEmitter::emitInnerLoop(const LoopControl &inner, Copies copies) {
  BasicBlock *entry = addBlock("pagehint.ahead.row");
  BasicBlock *exit = addBlock("pagehint.ahead.next");
  if (slice_.guard != nullptr)
    builder_.CreateCondBr(copy(slice_.guard, copies), slice_.entersIf ? entry : exit,
                          slice_.entersIf ? exit : entry);
  else
    builder_.CreateBr(entry);
  builder_.SetInsertPoint(entry);
  BasicBlock *header = beginLoop(inner, copies, [&](PHINode &phi) {
    const unsigned fromOutside = inner.loop->contains(phi.getIncomingBlock(0)) ? 1 : 0;
    return copy(phi.getIncomingValue(fromOutside), copies);
  });
  emitHints(copies);
  endLoop(inner, copies, header, builder_.getTrue(), exit);
  builder_.SetInsertPoint(exit);
}

void LookAheadEmitter::emitHints(Copies &copies) {
  SmallVector<Value *> wantMore;
  for (const auto &[reference, tag] : zip(references_, tags_))
    if (reference.method == Indirect::Method::LookAhead)
      wantMore.push_back(builder_.CreateIsNotNull(
          callPrefetchIndirect(builder_, reference, copy(reference.pointer, copies), tag)));
  BasicBlock *more = addBlock("pagehint.ahead.more");
  builder_.CreateCondBr(builder_.CreateOr(wantMore), more, done_);
  builder_.SetInsertPoint(more);
}

BasicBlock *LookAheadEmitter::beginLoop(const LoopControl &control, Copies &copies,
                                        function_ref<Value *(PHINode &)> initial) {
  BasicBlock *preheader = builder_.GetInsertBlock();
  SmallVector<Value *> firsts;
  for (const auto &[phi, next] : control.phis)
    firsts.push_back(initial(*phi));
  BasicBlock *header = addBlock("pagehint.ahead");
  builder_.CreateBr(header);
  builder_.SetInsertPoint(header);
  for (const auto &[original, first] : zip(control.phis, firsts)) {
    PHINode *phi = builder_.CreatePHI(first->getType(), 2);
    phi->addIncoming(first, preheader);
    copies[original.first] = phi;
  }
  return header;
}

void LookAheadEmitter::endLoop(const LoopControl &control, Copies &copies, BasicBlock *header,
                               Value *mayGoOn, BasicBlock *exit) {
  for (const auto &[phi, next] : control.phis) {
    Value *value = copy(next, copies);
    cast<PHINode>(copies[phi])->addIncoming(value, builder_.GetInsertBlock());
  }
  Value *goesOn =
      builder_.CreateICmpEQ(copy(control.test, copies), builder_.getInt1(control.goesOnIf));
  builder_.CreateCondBr(builder_.CreateAnd(goesOn, mayGoOn), header, exit)
      ->setMetadata(LLVMContext::MD_loop, leaveLoopAlone(builder_.getContext()));
}

Value *LookAheadEmitter::copy(Value *value, Copies &copies) {
  auto *original = dyn_cast<Instruction>(value);
  if (original == nullptr || !slice_.members.contains(original))
    return value;
  if (Value *known = copies.lookup(original))
    return known;
  Instruction *early = original->clone();
  for (Use &operand : early->operands())
    operand = copy(operand, copies);
  // What the program promises about a value need not hold before it has stored that value.
  early->dropPoisonGeneratingAnnotations();
  early->dropUBImplyingAttrsAndUnknownMetadata();
  builder_.Insert(early);
  return copies[original] = isa<LoadInst>(early) ? builder_.CreateFreeze(early) : early;
}

BasicBlock *LookAheadEmitter::addBlock(const char *name) {
  return BasicBlock::Create(builder_.getContext(), name, done_->getParent(), done_);
}

} // namespace

void emitLookAhead(const Slice &slice, ArrayRef<Indirect> references, ArrayRef<Value *> tags,
                   Value *iterations, Instruction *before) {
  LookAheadEmitter(slice, references, tags, before->getContext()).emit(iterations, before);
}

} // namespace pagehint
