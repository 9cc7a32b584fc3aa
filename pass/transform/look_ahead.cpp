#include "transform/look_ahead.h"

#include "transform/helpers.h"
#include "transform/runtime_calls.h"

#include <llvm/IR/DebugInfo.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>
#include <llvm/Transforms/Utils/ValueMapper.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Fills a function with the slice. `copies` has what comes from outside the loop.
class SliceCopier {
public:
  SliceCopier(const Slice &slice, Function &function, ValueToValueMapTy &copies)
      : slice_(slice), loop_(*slice.loop), function_(function), copies_(copies),
        entry_(addBlock("entry")), done_(addBlock("done")) {}

  void copy(ArrayRef<Indirect> arrays, ArrayRef<Value *> tags);
  BasicBlock *entry() const { return entry_; }

private:
  BasicBlock *addBlock(const Twine &name) {
    return BasicBlock::Create(function_.getContext(), name, &function_);
  }
  BasicBlock *copyOf(const BasicBlock *block) { return cast<BasicBlock>(copies_[block]); }
  void copyMembers(BasicBlock &block);
  void addHints(BasicBlock &block, ArrayRef<Indirect> arrays, ArrayRef<Value *> tags);
  void limitIterations();

  const Slice &slice_;
  const Loop &loop_;
  Function &function_;
  ValueToValueMapTy &copies_;
  BasicBlock *entry_;
  BasicBlock *done_;
  SmallVector<Instruction *> copied_;
};

void SliceCopier::copy(ArrayRef<Indirect> arrays, ArrayRef<Value *> tags) {
  copies_[loop_.getLoopPreheader()] = entry_;
  copies_[loop_.getExitBlock()] = done_;
  for (BasicBlock *block : loop_.blocks())
    copies_[block] = addBlock(block->getName());
  for (BasicBlock *block : loop_.blocks())
    copyMembers(*block);
  for (Instruction *copy : copied_)
    RemapInstruction(copy, copies_, RF_NoModuleLevelChanges | RF_IgnoreMissingLocals);
  IRBuilder<> builder(entry_);
  builder.CreateCondBr(builder.CreateIsNull(function_.getArg(0)), done_, copyOf(loop_.getHeader()));
  IRBuilder<>(done_).CreateRetVoid();
  limitIterations();
  for (BasicBlock *block : loop_.blocks())
    addHints(*block, arrays, tags);
}

void SliceCopier::copyMembers(BasicBlock &block) {
  IRBuilder<> builder(copyOf(&block));
  for (Instruction &original : block) {
    if (!slice_.members.contains(&original))
      continue;
    Instruction *early = copied_.emplace_back(builder.Insert(original.clone()));
    // What the program promises about a value need not hold before it has stored that value.
    early->dropPoisonGeneratingAnnotations();
    early->dropUBImplyingAttrsAndUnknownMetadata();
    copies_[&original] = isa<LoadInst>(early) ? builder.CreateFreeze(early) : early;
  }
  if (BasicBlock *join = slice_.shortcuts.lookup(&block))
    builder.CreateBr(copyOf(join));
}

/// The runtime ends the look-ahead when it wants no more of any array.
void SliceCopier::addHints(BasicBlock &block, ArrayRef<Indirect> arrays, ArrayRef<Value *> tags) {
  Instruction *end = copyOf(&block)->getTerminator();
  IRBuilder<> builder(end);
  SmallVector<Value *> wantMore;
  for (const auto &[array, tag] : zip(arrays, tags))
    for (const Reference *reference : array.references)
      if (array.method == Indirect::Method::LookAhead && reference->access->getParent() == &block)
        wantMore.push_back(
            callPrefetchIndirect(builder, array, MapValue(reference->pointer, copies_), tag));
  if (wantMore.empty())
    return;
  Value *wantsMore = builder.CreateIsNotNull(builder.CreateOr(wantMore));
  BasicBlock *hints = end->getParent();
  BasicBlock *rest = hints->splitBasicBlock(end);
  ReplaceInstWithInst(hints->getTerminator(), BranchInst::Create(rest, done_, wantsMore));
}

void SliceCopier::limitIterations() {
  BasicBlock *header = copyOf(loop_.getHeader());
  BasicBlock *latch = copyOf(loop_.getLoopLatch());
  BasicBlock *again = addBlock("again");
  latch->getTerminator()->replaceSuccessorWith(header, again);
  header->replacePhiUsesWith(latch, again);
  IRBuilder<> builder(header, header->begin());
  PHINode *left = builder.CreatePHI(builder.getInt64Ty(), 2);
  builder.SetInsertPoint(again);
  Value *fewer = builder.CreateSub(left, builder.getInt64(1));
  builder.CreateCondBr(builder.CreateIsNull(fewer), done_, header);
  left->addIncoming(function_.getArg(0), entry_);
  left->addIncoming(fewer, again);
}

} // namespace

LookAhead::LookAhead(const Slice &slice, ArrayRef<Indirect> arrays, ArrayRef<Value *> tags) {
  const Loop &loop = *slice.loop;
  SmallSetVector<Value *, 8> inputs;
  for (BasicBlock *block : loop.blocks())
    for (Instruction &member : *block) {
      if (!slice.members.contains(&member))
        continue;
      if (block == loop.getHeader() && isa<PHINode>(member))
        phis_.push_back(cast<PHINode>(&member));
      for (Value *operand : member.operand_values())
        if (isa<Instruction, Argument>(operand) && loop.isLoopInvariant(operand))
          inputs.insert(operand);
    }
  inputs_.assign(inputs.begin(), inputs.end());

  const Function &origin = *loop.getHeader()->getParent();
  SmallVector<Type *> parameters{Type::getInt64Ty(origin.getContext())};
  append_range(parameters, map_range(phis_, std::mem_fn(&Value::getType)));
  append_range(parameters, map_range(inputs_, std::mem_fn(&Value::getType)));
  function_ =
      makeHelper(origin, FunctionType::get(Type::getVoidTy(origin.getContext()), parameters, false),
                 "pagehint.ahead");
  ValueToValueMapTy copies;
  for (const auto &[index, input] : enumerate(inputs_))
    copies[input] = function_->getArg(1 + phis_.size() + index);
  SliceCopier copier(slice, *function_, copies);
  copier.copy(arrays, tags);
  for (const auto &[index, phi] : enumerate(phis_))
    cast<PHINode>(copies[phi])
        ->setIncomingValueForBlock(copier.entry(), function_->getArg(1 + index));
  EliminateUnreachableBlocks(*function_);
  stripDebugInfo(*function_);
}

void LookAhead::call(IRBuilder<> &builder, Value *iterations, const BasicBlock *source) const {
  SmallVector<Value *> arguments{iterations};
  for (const PHINode *phi : phis_)
    arguments.push_back(phi->getIncomingValueForBlock(source));
  append_range(arguments, inputs_);
  builder.CreateCall(function_, arguments);
}

} // namespace pagehint
