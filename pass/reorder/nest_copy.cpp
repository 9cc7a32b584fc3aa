#include "reorder/nest_copy.h"

#include "analysis/effects.h"
#include "page_hint_pass.h"
#include "reorder/deferral_calls.h"
#include "transform/abi.h"
#include "transform/helpers.h"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/Loads.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/Analysis/VectorUtils.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Transforms/Utils/ValueMapper.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr unsigned IntBits = 32;

SmallVector<Value *> inputsOf(ArrayRef<Instruction *> code) {
  const SmallPtrSet<const Value *, 32> own(code.begin(), code.end());
  SmallSetVector<Value *, 8> inputs;
  for (Instruction *instruction : code)
    for (Value *operand : instruction->operand_values())
      if (isa<Instruction, Argument>(operand) && !own.contains(operand))
        inputs.insert(operand);
  return {inputs.begin(), inputs.end()};
}

/// Null unless the word's lower half is zero.
Value *upperHalfOf(Value *word, IRBuilder<> &builder, unsigned depth = 3) {
  using namespace PatternMatch;
  Type *half = word->getType()->getWithNewBitWidth(IntBits);
  Value *index = nullptr;
  const APInt *constant = nullptr;
  const auto upperHalf = [&](const APInt &whole) -> Value * {
    return whole.countr_zero() >= IntBits
               ? ConstantInt::get(half, whole.extractBits(IntBits, IntBits))
               : nullptr;
  };
  if (match(word, m_APInt(constant)))
    return upperHalf(*constant);
  Value *factor = nullptr;
  if (match(word, m_Shl(m_Value(index), m_APInt(constant))))
    factor = upperHalf(APInt(2 * IntBits, 1) << *constant);
  else if (match(word, m_Mul(m_Value(index), m_APInt(constant))))
    factor = upperHalf(*constant);
  if (factor != nullptr)
    return builder.CreateMul(builder.CreateTrunc(index, half), factor);
  const bool isSum = match(word, m_AddLike(m_Value(), m_Value()));
  if (depth == 0 || (!isSum && !match(word, m_Sub(m_Value(), m_Value()))) ||
      !isa<Instruction>(word))
    return nullptr;
  Value *left = upperHalfOf(cast<Instruction>(word)->getOperand(0), builder, depth - 1);
  Value *right = upperHalfOf(cast<Instruction>(word)->getOperand(1), builder, depth - 1);
  if (left == nullptr || right == nullptr)
    return nullptr;
  return isSum ? builder.CreateAdd(left, right) : builder.CreateSub(left, right);
}

bool isPlainlyWritten(const LoadInst &load) {
  return any_of(load.getPointerOperand()->users(), [&](const User *user) {
    return isa<StoreInst>(user) && cast<StoreInst>(user)->getFunction() == load.getFunction();
  });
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
    : analyses_(analyses), originalCode_(nest.instructions()), choosers_(nest.choosers) {
  const Function &origin = *nest.first->getFunction();
  IRBuilder<> builder(origin.getContext());
  offer_.inputs = inputsOf(originalCode_);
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
  // These keep the results alive.
  for (const Instruction *result : nest.results())
    builder.CreateFreeze(results_.emplace_back(copies[result]));
  builder.CreateRet(PoisonValue::get(offer_.function->getReturnType()));
  for (BasicBlock *block : ReversePostOrderTraversal<Function *>(offer_.function))
    if (block != entry_->getParent() && block != end_)
      blocks_.insert(block);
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

/// An argument does not show that its lanes are equal, or a constant apart.
void NestCopy::spellOutVectors() {
  using namespace PatternMatch;
  IRBuilder<> builder(entry_);
  for (const auto &[index, input] : enumerate(offer_.inputs)) {
    auto *type = dyn_cast<FixedVectorType>(input->getType());
    if (type == nullptr || !type->getElementType()->isIntOrPtrTy())
      continue;
    Value *splat = input;
    Constant *steps = nullptr;
    if (!match(input, m_AddLike(m_Value(splat), m_ImmConstant(steps))))
      splat = input;
    if (getSplatValue(splat) == nullptr ||
        (splat != input && steps->containsUndefOrPoisonElement()))
      continue;
    Argument &argument = *offer_.function->getArg(index);
    auto *first = cast<Instruction>(builder.CreateExtractElement(&argument, uint64_t{0}));
    Value *start =
        splat != input ? builder.CreateSub(first, steps->getAggregateElement(0U)) : first;
    Value *lanes = builder.CreateVectorSplat(type->getNumElements(), start);
    replace(argument, splat != input ? builder.CreateAdd(lanes, steps) : lanes);
    first->setOperand(0, &argument);
  }
}

/// LLVM folds the extension of an int and its scaling into two shifts, with any arithmetic between
/// them. Scalar evolution reads that as an integer of some 35 bits, or not at all.
void NestCopy::separateExtensions() {
  using namespace PatternMatch;
  for (BasicBlock *block : blocks_)
    for (Instruction &instruction : *block) {
      Value *word = nullptr;
      const APInt *shift = nullptr;
      if (!instruction.getType()->isIntOrIntVectorTy(2 * IntBits) ||
          !match(&instruction, m_AShr(m_Value(word), m_APInt(shift))) || shift->ugt(IntBits))
        continue;
      IRBuilder<> builder(&instruction);
      if (Value *index = upperHalfOf(word, builder))
        replace(instruction, builder.CreateShl(builder.CreateSExt(index, word->getType()),
                                               IntBits - shift->getZExtValue()));
    }
}

/// Floating-point arithmetic stays in its block, where the code generator decides how it rounds.
void NestCopy::hoistArithmetic() {
  for (BasicBlock *block : blocks_)
    for (Instruction &instruction : *block)
      if (instruction.getType()->isIntOrPtrTy() && !instruction.use_empty() &&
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

bool NestCopy::hoistProvedLoads() {
  return hoistLoads([&](LoadInst &load) { return cannotFault(load) && isNeverWritten(load); });
}

bool NestCopy::hoistOtherLoads() {
  const bool changed =
      hoistLoads([&](LoadInst &load) { return cannotFault(load) && !isPlainlyWritten(load); });
  hasUncheckedConstants_ |= changed;
  return changed;
}

bool NestCopy::hoistUncertainLoads() {
  const bool changed = hoistLoads([&](LoadInst &load) {
    if (!load.getType()->isIntOrPtrTy() || isPlainlyWritten(load))
      return false;
    IRBuilder<> builder(entry_);
    require(builder.CreateIsNotNull(CALL_RUNTIME(pagehint_is_readable, load.getPointerOperand(),
                                                 bytesOf(sidesOf(load).front(), builder))));
    return true;
  });
  hasUncheckedConstants_ |= changed;
  return changed;
}

bool NestCopy::cannotFault(const LoadInst &load) const {
  return isCertain(load) ||
         isDereferenceablePointer(load.getPointerOperand(), load.getType(), load.getDataLayout());
}

/// Each member of a family of loops has its own copy of a load. A constant that is unchecked is
/// right until the nest first writes, and so are the branches and addresses that follow from it.
bool NestCopy::isCertain(const LoadInst &load) const {
  const auto mayMislead = [&](const Instruction &one) {
    return hasUncheckedConstants_ && one.mayWriteToMemory();
  };
  SmallVector<const BasicBlock *, 4> homes;
  for (const BasicBlock *block : blocks_) {
    const auto first = find_if(*block, [&](const Instruction &one) {
      return mayMislead(one) || (isa<LoadInst>(one) && one.getType() == load.getType() &&
                                 one.getOperand(0) == load.getPointerOperand());
    });
    if (first != block->end() && isa<LoadInst>(*first))
      homes.push_back(block);
  }
  return !canBypass(
             homes, blocks_.front(),
             [&](const BasicBlock *next) {
               return next == end_ || (!is_contained(homes, next) && any_of(*next, mayMislead));
             },
             assumed_) &&
         (is_contained(homes, blocks_.front()) || none_of(*blocks_.front(), mayMislead));
}

bool NestCopy::hoistLoads(function_ref<bool(LoadInst &)> mayHoist) {
  SmallVector<LoadInst *> loads;
  for (BasicBlock *block : blocks_)
    for (Instruction &instruction : *block)
      if (auto *load = dyn_cast<LoadInst>(&instruction);
          load != nullptr && !load->use_empty() && isAvailable(load->getPointerOperand()))
        loads.push_back(load);

  bool changed = false;
  for (LoadInst *load : loads) {
    auto *same = find_if(constants_, [&](const auto &other) {
      return other.first->getPointerOperand() == load->getPointerOperand() &&
             other.first->getType() == load->getType();
    });
    LoadInst *early = same != constants_.end() ? same->first : nullptr;
    if (early == nullptr) {
      if (!mayHoist(*load))
        continue;
      IRBuilder<> builder(entry_);
      callBeforeAccess(builder, sidesOf(*load).front());
      early = builder.CreateAlignedLoad(load->getType(), load->getPointerOperand(), Align(1));
    }
    constants_[early].push_back(load);
    replace(*load, early);
    changed = true;
  }
  if (changed) {
    hoistArithmetic();
    forgetAnalyses();
  }
  return changed;
}

bool NestCopy::isNeverWritten(const LoadInst &load) const {
  const auto &read = cast<LoadInst>(originalOf(load));
  AAResults &aliases = analyses_.getResult<AAManager>(*originalCode_.front()->getFunction());
  const auto anywhereAround = [](const Value *pointer, const Instruction &access) {
    // Scopes may hold within one iteration only.
    AAMDNodes tags;
    tags.TBAA = access.getAAMetadata().TBAA;
    return MemoryLocation::getBeforeOrAfter(pointer, tags);
  };
  return none_of(originalCode_, [&](const Instruction *instruction) {
    return any_of(sidesOf(*instruction), [&](const Side &side) {
      return side.isWrite && (side.pointer->getType()->isVectorTy() ||
                              !aliases.isNoAlias(anywhereAround(side.pointer, *instruction),
                                                 anywhereAround(read.getPointerOperand(), read)));
    });
  });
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
  bool changed = false;
  for (BasicBlock *block : blocks_)
    for (PHINode &phi : block->phis()) {
      if (phi.use_empty() || !phi.getType()->isIntOrPtrTy() || is_contained(results_, &phi))
        continue;
      SmallSetVector<Value *, 2> values;
      for (const auto &[value, source] : zip(phi.incoming_values(), phi.blocks()))
        if (value != &phi && isTaken(source, block))
          values.insert(value);
      if (values.empty() ||
          any_of(values,
                 [&](const Value *one) { return isa<Constant>(one) || !isAvailable(one); }) ||
          (values.size() > 1 && description().families().around(block) != nullptr))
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
