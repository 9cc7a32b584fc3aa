#include "reorder/nest_copy.h"

#include "analysis/deferral.h"
#include "page_hint_pass.h"
#include "reorder/deferral_calls.h"
#include "transform/expander.h"
#include "transform/helpers.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

SmallVector<Value *> inputsOf(ArrayRef<Instruction *> code, ArrayRef<LocalArray> arrays) {
  const SmallPtrSet<const Value *, 32> own(code.begin(), code.end());
  SmallSetVector<Value *, 8> inputs;
  for (Instruction *instruction : code)
    for (Value *operand : instruction->operand_values())
      if (isa<Instruction, Argument>(operand) && !own.contains(operand))
        inputs.insert(operand);
  for (const LocalArray &array : arrays) {
    inputs.remove_if(
        [&](const Value *one) { return one->stripInBoundsConstantOffsets() == array.variable; });
    if (array.life == LocalArray::Life::ReadOnly)
      inputs.insert(array.variable);
  }
  return {inputs.begin(), inputs.end()};
}

/// The successor that leads to inner loops, if only one does.
BasicBlock *sideWithLoops(BranchInst &branch, const Context &context) {
  const Loop *home = context.loops.getLoopFor(branch.getParent());
  const auto hasLoops = [&](unsigned side) {
    return home != nullptr && any_of(*home, [&](const Loop *inner) {
             return context.dominators.dominates(
                 BasicBlockEdge(branch.getParent(), branch.getSuccessor(side)), inner->getHeader());
           });
  };
  return hasLoops(0) == hasLoops(1) ? nullptr : branch.getSuccessor(hasLoops(0) ? 0 : 1);
}

} // namespace

NestCopy::NestCopy(const Nest &nest, FunctionAnalysisManager &analyses)
    : analyses_(analyses), originalCode_(nest.instructions()), choosers_(nest.choosers),
      computedResults_(nest.computedResultCount) {
  const Function &origin = *nest.first->getFunction();
  IRBuilder<> builder(origin.getContext());
  offer_.inputs = inputsOf(originalCode_, nest.localArrays);
  SmallVector<Type *> parameters(map_range(offer_.inputs, std::mem_fn(&Value::getType)));
  parameters.push_back(builder.getInt32Ty());
  SmallVector<Type *> returned{builder.getInt1Ty()};
  append_range(returned, map_range(nest.results(), std::mem_fn(&Value::getType)));
  StructType *result = StructType::get(origin.getContext(), returned);
  offer_.function =
      makeHelper(origin, FunctionType::get(result, parameters, false), "pagehint.offer");
  offer_.function->addFnAttr(OfferAttribute);

  copyBlocks(nest);
  refusal_ = BasicBlock::Create(origin.getContext(), "refusal", offer_.function);
  builder.SetInsertPoint(refusal_);
  callRunDeferred(builder);
  builder.CreateRet(Constant::getNullValue(result));
  spellOutVectors();
  separateExtensions();
  hoistArithmetic();
}

void NestCopy::copyBlocks(const Nest &nest) {
  const auto newBlock = [&](StringRef name) {
    return BasicBlock::Create(offer_.function->getContext(), name, offer_.function);
  };
  ValueToValueMapTy copies;
  for (const auto &[index, input] : enumerate(offer_.inputs))
    copies[input] = offer_.function->getArg(index);
  IRBuilder<> builder(newBlock("entry"));
  copyLocalArrays(nest, copies, builder);
  const auto copyOf = [&](BasicBlock *block) {
    WeakTrackingVH &copy = copies[block];
    if (copy == nullptr)
      copy = newBlock(block->getName());
    return cast<BasicBlock>(copy);
  };
  SmallVector<Instruction *> copied;
  for (Instruction *instruction : originalCode_) {
    BasicBlock *home = copyOf(instruction->getParent());
    Instruction *copy = copied.emplace_back(instruction->clone());
    copy->insertInto(home, home->end());
    copy->setMetadata(LLVMContext::MD_DIAssignID, nullptr);
    copies[instruction] = copy;
    originals_[copy] = instruction;
  }
  entry_ = builder.CreateBr(copyOf(nest.first->getParent()));
  header_ = nest.loop != nullptr ? copyOf(nest.loop->getHeader()) : nullptr;
  builder.SetInsertPoint(copyOf(nest.loop != nullptr ? nest.exit : nest.first->getParent()));
  for (Instruction *copy : copied)
    RemapInstruction(copy, copies, RF_NoModuleLevelChanges);

  end_ = newBlock("end");
  builder.CreateBr(end_);
  builder.SetInsertPoint(end_);
  for (const Instruction *result : nest.results())
    resultUsers_.push_back(builder.Insert(new FreezeInst(copies[result])));
  builder.CreateRet(PoisonValue::get(offer_.function->getReturnType()));
  for (BasicBlock *block : ReversePostOrderTraversal<Function *>(offer_.function))
    if (block != entry_->getParent() && block != end_)
      blocks_.insert(block);
}

void NestCopy::copyLocalArrays(const Nest &nest, ValueToValueMapTy &copies, IRBuilder<> &builder) {
  for (LocalArray array : nest.localArrays) {
    AllocaInst *original =
        std::exchange(array.variable, builder.Insert(cast<AllocaInst>(array.variable->clone())));
    array.variable->setMetadata(LLVMContext::MD_DIAssignID, nullptr);
    markAsDeferral(*array.variable);
    localArrays_.push_back(array);
    if (array.life == LocalArray::Life::ReadOnly) {
      Value *contents = copies[original];
      callBeforeAccess(builder, contents, builder.getInt64(array.bytes), false);
      builder.CreateMemCpy(array.variable, Align(1), contents, Align(1), array.bytes);
    }
    for (Instruction *instruction : originalCode_)
      for (Value *operand : instruction->operand_values())
        if (APInt offset(64, 0); operand->getType()->isPointerTy() &&
                                 operand->stripAndAccumulateInBoundsConstantOffsets(
                                     original->getDataLayout(), offset) == original &&
                                 !is_contained(originalCode_, operand))
          copies[operand] = offset.isZero()
                                ? array.variable
                                : builder.CreatePtrAdd(array.variable, builder.getInt(offset));
  }
}

Description &NestCopy::description() {
  if (description_ == nullptr)
    description_ = std::make_unique<Description>(Context::of(*offer_.function, analyses_));
  return *description_;
}

const Scope &NestCopy::scope() {
  if (!scope_)
    scope_.emplace(blocks_.getArrayRef(), loop());
  return *scope_;
}

SmallVector<Value *, 2> NestCopy::results() const {
  return to_vector<2>(
      map_range(resultUsers_, [](const Instruction *user) { return user->getOperand(0); }));
}

SmallVector<Value *, 2> NestCopy::lateResults() const {
  SmallVector<Value *, 2> late = results();
  erase_if(late, [&](const Value *result) { return isAvailable(result); });
  return late;
}

bool NestCopy::predictResults() {
  const Context &context = description().context();
  IRBuilder<> builder(entry_);
  Iterations none;
  Expander expand(builder, none, context.evolution);
  for (Instruction *user : resultUsers_)
    if (Value *result = user->getOperand(0);
        !isAvailable(result) && result->getType()->isIntOrPtrTy())
      if (const SCEV *last = context.evolution.getSCEVAtScope(result, nullptr);
          isKnownBefore(last, scope().entry(), context))
        user->setOperand(0, expand(last));
  return lateResults().size() <= computedResults_;
}

Loop *NestCopy::loop() {
  return header_ != nullptr ? description().context().loops.getLoopFor(header_) : nullptr;
}

void NestCopy::forgetAnalyses() {
  scope_.reset();
  description_.reset();
  analyses_.invalidate(*offer_.function, PreservedAnalyses::none());
}

const Instruction &NestCopy::originalOf(const Instruction &copy) const {
  const Instruction *original = originals_.lookup(&copy);
  return original != nullptr ? *original : *originalCode_.front();
}

bool NestCopy::isAvailable(const Value *value) const {
  const auto *instruction = dyn_cast<Instruction>(value);
  return instruction == nullptr ||
         !blocks_.contains(const_cast<BasicBlock *>(instruction->getParent()));
}

void NestCopy::replace(Value &value, Value *early) {
  for (Use &use : make_early_inc_range(value.uses())) {
    replaced_.emplace_back(&use, &value);
    use.set(early);
  }
}

void NestCopy::restore() {
  for (const auto &[use, value] : reverse(replaced_))
    use->set(value);
  replaced_.clear();
}

/// Floating-point arithmetic stays in its block, where the code generator decides how it rounds.
void NestCopy::hoistArithmetic() {
  for (BasicBlock *block : blocks_)
    for (Instruction &instruction : *block)
      if (instruction.getType()->getScalarType()->isIntOrPtrTy() && !instruction.use_empty() &&
          !isa<PHINode, LoadInst>(instruction) && isSafeToSpeculativelyExecute(&instruction) &&
          all_of(instruction.operand_values(),
                 [&](const Value *one) { return isAvailable(one); })) {
        // The copies of one expression must be one value, if their accesses are to be merged.
        BasicBlock &before = *entry_->getParent();
        const auto same = find_if(
            before, [&](const Instruction &one) { return one.isIdenticalTo(&instruction); });
        replace(instruction,
                same != before.end() ? &*same : IRBuilder<>(entry_).Insert(instruction.clone()));
      }
}

bool NestCopy::assumeUsualCase() {
  const bool hasRows = assumeRowsHaveLength();
  if (!assumeReloadsAgree() && !hasRows)
    return false;
  hoistArithmetic();
  forgetAnalyses();
  return true;
}

bool NestCopy::assumeRowsHaveLength() {
  SmallVector<std::pair<BranchInst *, BasicBlock *>> guards;
  for (BasicBlock *block : blocks_)
    if (auto *branch = dyn_cast<BranchInst>(block->getTerminator());
        branch != nullptr && branch->isConditional() && isAvailable(branch->getCondition()) &&
        !assumed_.contains(block) && !description().families().choosesMember(block) &&
        !is_contained(choosers_, originalOf(*branch).getParent()))
      if (BasicBlock *side = sideWithLoops(*branch, description().context()))
        guards.emplace_back(branch, side);
  for (const auto &[branch, side] : guards) {
    assumed_[branch->getParent()] = side;
    IRBuilder<> builder(entry_);
    require(builder.CreateICmpEQ(branch->getCondition(),
                                 builder.getInt1(side == branch->getSuccessor(0))));
  }
  return !guards.empty();
}

/// The phis that carry a reloaded value are replaced for good, so that they are not carried.
bool NestCopy::assumeReloadsAgree() {
  const auto isTaken = [&](const BasicBlock *from, const BasicBlock *to) {
    const auto isFrom = [&](const BasicBlock *block) { return block == from; };
    return (!assumed_.contains(from) || assumed_.lookup(from) == to) &&
           (isFrom(blocks_.front()) || canBypass({}, blocks_.front(), isFrom, assumed_));
  };
  const auto isInFamily = [&](const PHINode *phi) {
    return description().families().around(phi->getParent()) != nullptr;
  };
  bool changed = false;
  for (BasicBlock *block : blocks_)
    for (PHINode &phi : block->phis()) {
      if (phi.use_empty() || !phi.getType()->isIntOrPtrTy())
        continue;
      // The test that skips a row may itself depend on these phis, so they are taken together.
      SmallSetVector<PHINode *, 4> web;
      SmallSetVector<Value *, 2> values;
      web.insert(&phi);
      for (size_t index = 0; index < web.size(); ++index) // NOLINT(modernize-loop-convert)
        for (PHINode *join = web[index]; const Use &value : join->incoming_values())
          if (isTaken(join->getIncomingBlock(value), join->getParent()))
            isa<PHINode>(value) ? web.insert(cast<PHINode>(value)) : values.insert(value);
      if (values.empty() ||
          any_of(values,
                 [&](const Value *one) { return isa<Constant>(one) || !isAvailable(one); }) ||
          (values.size() > 1 && any_of(web, isInFamily)))
        continue;
      for (Value *other : drop_begin(values))
        require(IRBuilder<>(entry_).CreateICmpEQ(values.front(), other));
      phi.replaceAllUsesWith(values.front());
      changed = true;
    }
  return changed;
}

void NestCopy::require(Value *condition) {
  BasicBlock *before = entry_->getParent();
  BasicBlock *after = before->splitBasicBlock(entry_);
  before->getTerminator()->eraseFromParent();
  IRBuilder<> builder(before);
  builder.CreateCondBr(builder.CreateFreeze(condition), after, refusal_);
}

} // namespace pagehint
