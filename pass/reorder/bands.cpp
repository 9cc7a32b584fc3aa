#include "reorder/bands.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

uint64_t slotBytes(const PHINode &phi) {
  return alignTo(phi.getDataLayout().getTypeAllocSize(phi.getType()), SlotAlignment);
}

Value *movedOn(Value *counter, Value *distance, IRBuilder<> &builder) {
  return counter->getType()->isPointerTy() ? builder.CreatePtrAdd(counter, distance)
                                           : builder.CreateAdd(counter, distance);
}

/// Leaves for `skip` at an instruction if the condition holds. Returns the branch that does so.
Instruction *skipIf(Value *condition, Instruction *place, BasicBlock *skip, LoopInfo &loops) {
  Instruction *leaving =
      SplitBlockAndInsertIfThen(condition, place, false, nullptr, nullptr, &loops);
  leaving->setSuccessor(0, skip);
  return leaving;
}

} // namespace

std::optional<Bands> Bands::of(Loop &loop, ArrayRef<BasicBlock *> around, const Context &context) {
  ScalarEvolution &evolution = context.evolution;
  Bands bands;
  bands.loop_ = &loop;
  bands.backedges_ = evolution.getBackedgeTakenCount(&loop);
  if (!loop.isLoopSimplifyForm() || loop.getExitingBlock() != loop.getLoopLatch() ||
      !isa<BranchInst>(loop.getLoopLatch()->getTerminator()) ||
      !isKnownBefore(bands.backedges_, loop.getHeader(), context) ||
      evolution.getTypeSizeInBits(bands.backedges_->getType()) > 64)
    return std::nullopt;

  for (PHINode &phi : loop.getHeader()->phis()) {
    const auto *counter =
        phi.getType()->isIntOrPtrTy() ? dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(&phi)) : nullptr;
    if (counter != nullptr && counter->getLoop() == &loop && counter->isAffine() &&
        isKnownBefore(counter->getOperand(1), around.front(), context) &&
        !isa<LoadInst>(phi.getIncomingValueForBlock(loop.getLoopPreheader())))
      bands.counters_.push_back({&phi, counter->getOperand(1), nullptr});
    else if (!phi.use_empty())
      bands.carried_.push_back(&phi);
  }

  auto &before = bands.before_;
  before.insert(loop.getLoopPreheader());
  for (size_t index = 0; index < before.size(); ++index) // NOLINT(modernize-loop-convert)
    if (before[index] != around.front())
      before.insert(pred_begin(before[index]), pred_end(before[index]));
  const SmallVector<BasicBlock *> blocks(
      make_filter_range(around, [&](BasicBlock *block) { return before.contains(block); }));
  for (BasicBlock *block : blocks)
    for (const auto &[index, next] : enumerate(successors(block)))
      if (!before.contains(next) && next != loop.getHeader())
        bands.bypasses_.emplace_back(block->getTerminator(), index);
  std::optional<Statements> writes = Statements::of(blocks, [](const Instruction &) { return 0; });
  if (!writes || !all_of(make_first_range(bands.bypasses_), IsaPred<BranchInst>))
    return std::nullopt;
  bands.firstOnly_ = std::move(*writes);
  return bands;
}

uint64_t Bands::carriedBytes() const {
  uint64_t bytes = 0;
  for (const PHINode *phi : carried_)
    bytes += slotBytes(*phi);
  return bytes;
}

bool Bands::isRepeated(const Instruction &read) const {
  SmallPtrSet<const Value *, 8> seen;
  return comesBefore(read) && !firstOnly_.numberOf(read) && mattersInLaterBands(read, seen);
}

bool Bands::mattersInLaterBands(const Instruction &value,
                                SmallPtrSetImpl<const Value *> &seen) const {
  return seen.insert(&value).second && any_of(value.uses(), [&](const Use &use) {
           const auto &user = *cast<Instruction>(use.getUser());
           if (firstOnly_.numberOf(user))
             return false;
           const auto *phi = dyn_cast<PHINode>(&user);
           if (comesBefore(user))
             return (phi == nullptr &&
                     (isa<LoadInst>(user) || !isSafeToSpeculativelyExecute(&user))) ||
                    mattersInLaterBands(user, seen);
           // Only the first band starts a carried value, or goes round the loop.
           return phi == nullptr || !before_.contains(phi->getIncomingBlock(use)) ||
                  (loop_->contains(phi) && !is_contained(carried_, phi));
         });
}

void Bands::prepare(Iterations &iterations, ScalarEvolution &evolution) {
  IRBuilder<> builder(loop_->getLoopPreheader()->getTerminator());
  Expander expand(builder, iterations, evolution);
  backedgesValue_ = builder.CreateZExt(expand(backedges_), builder.getInt64Ty());
  for (Counter &counter : counters_)
    counter.stepValue = expand(counter.step);
}

BasicBlock *Bands::addShortcut(LoopInfo &loops) const {
  BasicBlock *old = loop_->getLoopLatch();
  BasicBlock *latch =
      SplitBlock(old, old->getTerminator(), static_cast<DominatorTree *>(nullptr), &loops);
  IRBuilder<> builder(latch->getTerminator());
  for (PHINode &phi : loop_->getHeader()->phis())
    if (auto *next = dyn_cast<Instruction>(phi.getIncomingValueForBlock(latch));
        phi.use_empty() && next != nullptr)
      phi.setIncomingValueForBlock(latch, PoisonValue::get(phi.getType()));
  for (const Counter &counter : counters_)
    counter.phi->setIncomingValueForBlock(latch, movedOn(counter.phi, counter.stepValue, builder));
  return latch;
}

void Bands::apply(Band band, BasicBlock *skip, LoopInfo &loops) const {
  firstOnly_.makeConditional(
      [&](unsigned, IRBuilder<> &builder) { return builder.CreateIsNull(band.first(builder)); },
      loops);
  skipBypasses(band, skip, loops);

  Instruction *entry = loop_->getLoopPreheader()->getTerminator();
  IRBuilder<> builder(entry);
  Value *first = band.first(builder);
  skipIf(builder.CreateICmpUGT(first, backedgesValue_), entry, skip, loops);
  builder.SetInsertPoint(entry);
  Value *left = builder.CreateAdd(builder.CreateSub(backedgesValue_, first), builder.getInt64(1));
  Value *count = builder.CreateBinaryIntrinsic(Intrinsic::umin, band.count(builder), left);
  for (const Counter &counter : counters_) {
    Use &start = counter.phi->getOperandUse(counter.phi->getBasicBlockIndex(entry->getParent()));
    Value *steps = builder.CreateZExtOrTrunc(first, counter.stepValue->getType());
    start = movedOn(start, builder.CreateMul(steps, counter.stepValue), builder);
  }

  BasicBlock *latch = loop_->getLoopLatch();
  BasicBlock *exit = loop_->getExitBlock();
  Value *toGo = addCounter(*loop_, count, -1)->getIncomingValueForBlock(latch);
  builder.SetInsertPoint(latch->getTerminator());
  ReplaceInstWithInst(latch->getTerminator(),
                      BranchInst::Create(exit, loop_->getHeader(), builder.CreateIsNull(toGo)));

  builder.SetInsertPoint(exit, exit->getFirstInsertionPt());
  Instruction *after = &*builder.GetInsertPoint();
  builder.SetInsertPoint(skipIf(builder.CreateICmpNE(count, left), after, skip, loops));
  if (!carried_.empty())
    keepCarried(band, first, builder, loops);
}

void Bands::skipBypasses(Band band, BasicBlock *skip, LoopInfo &loops) const {
  for (const auto &[branch, index] : bypasses_) {
    BasicBlock *from = branch->getParent();
    BasicBlock *to = branch->getSuccessor(index);
    BasicBlock *test = BasicBlock::Create(from->getContext(), "bypass", from->getParent(), to);
    IRBuilder<> builder(test);
    builder.CreateCondBr(builder.CreateIsNull(band.first(builder)), to, skip);
    branch->setSuccessor(index, test);
    for (PHINode &phi : to->phis())
      phi.setIncomingBlock(phi.getBasicBlockIndex(from), test);
    if (Loop *parent = loop_->getParentLoop())
      parent->addBasicBlockToLoop(test, loops);
  }
}

void Bands::keepCarried(Band band, Value *first, IRBuilder<> &save, LoopInfo &loops) const {
  Instruction *entry = loop_->getLoopPreheader()->getTerminator();
  BasicBlock *starting = entry->getParent();
  IRBuilder<> restore(SplitBlockAndInsertIfThen(IRBuilder<>(entry).CreateIsNotNull(first), entry,
                                                false, nullptr, nullptr, &loops));
  BasicBlock *entering = entry->getParent();
  Value *from = band.carriedPlace(restore);
  Value *to = band.carriedPlace(save);
  uint64_t offset = 0;
  for (PHINode *phi : carried_) {
    Value *distance = save.getInt64(offset);
    PHINode *start = IRBuilder<>(entering, entering->begin()).CreatePHI(phi->getType(), 2);
    start->addIncoming(phi->getIncomingValueForBlock(entering), starting);
    start->addIncoming(restore.CreateAlignedLoad(phi->getType(),
                                                 restore.CreatePtrAdd(from, distance),
                                                 Align(SlotAlignment)),
                       restore.GetInsertBlock());
    phi->setIncomingValueForBlock(entering, start);
    save.CreateAlignedStore(phi->getIncomingValueForBlock(loop_->getLoopLatch()),
                            save.CreatePtrAdd(to, distance), Align(SlotAlignment));
    offset += slotBytes(*phi);
  }
}

} // namespace pagehint
