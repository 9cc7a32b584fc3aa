#include "reorder/nest_copy.h"

#include "llvm_adapter.h"
#include "reorder/deferral_calls.h"

#include <llvm/ADT/SetVector.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/InstructionSimplify.h>
#include <llvm/Analysis/Loads.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/ValueMapper.h>

using namespace llvm;

namespace pagehint {
namespace {

SmallVector<Instruction *> instructionsOf(const Nest &nest) {
  SmallVector<Instruction *> all;
  if (nest.loop == nullptr)
    append_range(all, make_pointer_range(make_range(nest.first->getIterator(),
                                                    std::next(nest.last->getIterator()))));
  else
    for (BasicBlock *block : nest.loop->blocks())
      append_range(all, make_pointer_range(*block));
  erase_if(all, [](const Instruction *one) {
    return one->isDebugOrPseudoInst() || isa<AssumeInst>(one);
  });
  return all;
}

SmallVector<Value *, 2> resultsOf(const Nest &nest) {
  SmallVector<Value *, 2> results;
  if (nest.exit != nullptr)
    for (const PHINode &phi : nest.exit->phis())
      if (Value *value = phi.getIncomingValue(0); !nest.loop->isLoopInvariant(value))
        results.push_back(value);
  return results;
}

SmallVector<Value *> inputsOf(ArrayRef<Instruction *> code) {
  const SmallPtrSet<const Value *, 32> own(code.begin(), code.end());
  SmallSetVector<Value *, 8> inputs;
  for (Instruction *instruction : code)
    for (Value *operand : instruction->operand_values())
      if (isa<Instruction, Argument>(operand) && !own.contains(operand))
        inputs.insert(operand);
  return {inputs.begin(), inputs.end()};
}

/// LLVM folds the extension of an int and its scaling into two shifts. Scalar evolution reads those
/// as an integer of some 35 bits, for which overflow is harder to rule out.
void separateExtension(Instruction &instruction) {
  using namespace PatternMatch;
  constexpr uint64_t IntBits = 32;
  Value *index = nullptr;
  uint64_t shift = 0;
  if (!instruction.getType()->isIntegerTy(2 * IntBits) ||
      !match(&instruction,
             m_AShr(m_Shl(m_Value(index), m_SpecificInt(IntBits)), m_ConstantInt(shift))) ||
      shift >= IntBits)
    return;
  IRBuilder<> builder(&instruction);
  instruction.replaceAllUsesWith(builder.CreateShl(
      builder.CreateSExt(builder.CreateTrunc(index, builder.getInt32Ty()), index->getType()),
      IntBits - shift));
}

/// The successor that leads to inner loops, if only one does.
std::optional<unsigned> sideWithLoops(const BranchInst &branch, const Context &context) {
  const Loop &home = *context.loops.getLoopFor(branch.getParent());
  const auto hasLoops = [&](unsigned side) {
    return any_of(home, [&](const Loop *inner) {
      return context.dominators.dominates(
          BasicBlockEdge(branch.getParent(), branch.getSuccessor(side)), inner->getHeader());
    });
  };
  return hasLoops(0) == hasLoops(1) ? std::nullopt : std::optional(hasLoops(0) ? 0U : 1U);
}

} // namespace

NestCopy::NestCopy(const Nest &nest, FunctionAnalysisManager &analyses)
    : analyses_(analyses), original_(nest.loop) {
  Function &origin = *nest.first->getFunction();
  IRBuilder<> builder(origin.getContext());
  offer_.inputs = inputsOf(instructionsOf(nest));
  SmallVector<Type *> parameters(map_range(offer_.inputs, std::mem_fn(&Value::getType)));
  parameters.push_back(builder.getInt32Ty());
  SmallVector<Type *> returned{builder.getInt1Ty()};
  append_range(returned, map_range(resultsOf(nest), std::mem_fn(&Value::getType)));
  StructType *result = StructType::get(origin.getContext(), returned);
  offer_.function =
      makeHelper(origin, FunctionType::get(result, parameters, false), "pagehint.offer");

  copyBlocks(nest);
  refusal_ = BasicBlock::Create(origin.getContext(), "refusal", offer_.function);
  builder.SetInsertPoint(refusal_);
  callRunDeferred(builder);
  builder.CreateRet(Constant::getNullValue(result));
}

void NestCopy::copyBlocks(const Nest &nest) {
  const auto newBlock = [&](StringRef name) {
    return BasicBlock::Create(offer_.function->getContext(), name, offer_.function);
  };
  ValueToValueMapTy copies;
  for (const auto &[index, input] : enumerate(offer_.inputs))
    copies[input] = offer_.function->getArg(index);
  IRBuilder<> builder(newBlock("entry"));
  SmallVector<Instruction *> copied;
  for (Instruction *instruction : instructionsOf(nest)) {
    WeakTrackingVH &block = copies[instruction->getParent()];
    if (block == nullptr)
      block = newBlock(instruction->getParent()->getName());
    auto *home = cast<BasicBlock>(block);
    header_ = header_ != nullptr ? header_ : home;
    Instruction *copy = copied.emplace_back(instruction->clone());
    copy->insertInto(home, home->end());
    copy->setMetadata(LLVMContext::MD_loop, nullptr);
    copy->setMetadata(LLVMContext::MD_DIAssignID, nullptr);
    copies[instruction] = copy;
    if (const auto *load = dyn_cast<LoadInst>(instruction))
      originalLoads_[cast<LoadInst>(copy)] = load;
  }
  entry_ = builder.CreateBr(header_);

  BasicBlock *exit = newBlock("exit");
  if (nest.loop != nullptr) {
    copies[nest.first->getParent()] = entry_->getParent();
    copies[nest.exit] = exit;
  } else {
    IRBuilder<>(header_).CreateCondBr(builder.getTrue(), exit, header_);
  }
  for (Instruction *copy : copied)
    RemapInstruction(copy, copies, RF_NoModuleLevelChanges);
  for (Instruction *copy : copied)
    separateExtension(*copy);
  builder.SetInsertPoint(exit);
  for (Value *result : resultsOf(nest))
    resultUses_.push_back(cast<FreezeInst>(builder.CreateFreeze(copies[result])));
  builder.CreateRet(PoisonValue::get(offer_.function->getReturnType()));
}

SmallVector<Value *, 2> NestCopy::results() const {
  SmallVector<Value *, 2> results;
  for (const FreezeInst *use : resultUses_) {
    auto *phi = dyn_cast<PHINode>(use->getOperand(0));
    results.push_back(phi != nullptr && phi->getParent() == use->getParent()
                          ? phi->getIncomingValue(0)
                          : use->getOperand(0));
  }
  return results;
}

bool NestCopy::hoistProvedLoads() {
  return hoistLoads([&](LoadInst &load) { return isNeverWritten(load); });
}

bool NestCopy::hoistOtherLoads() {
  const bool changed = hoistLoads([](LoadInst &load) {
    return none_of(load.getPointerOperand()->users(), [&](const User *user) {
      return isa<StoreInst>(user) && cast<StoreInst>(user)->getFunction() == load.getFunction();
    });
  });
  hasUncheckedConstants_ |= changed;
  return changed;
}

bool NestCopy::hoistLoads(function_ref<bool(LoadInst &)> mayHoist) {
  const Context now = context();
  const Loop &root = loop();
  SmallVector<LoadInst *> loads;
  for (BasicBlock *block : root.blocks()) {
    const bool isCertain =
        !hasUncheckedConstants_ && now.dominators.dominates(block, root.getLoopLatch());
    for (Instruction &instruction : *block)
      if (auto *load = dyn_cast<LoadInst>(&instruction);
          load != nullptr &&
          (isCertain || isDereferenceablePointer(load->getPointerOperand(), load->getType(),
                                                 load->getDataLayout())))
        loads.push_back(load);
  }
  erase_if(loads, [&](LoadInst *load) {
    bool changed = false;
    return !root.makeLoopInvariant(load->getPointerOperand(), changed, entry_, nullptr,
                                   &now.evolution) ||
           !mayHoist(*load);
  });

  for (LoadInst *load : loads) {
    const auto *same = find_if(constants_, [&](const LoadInst *other) {
      return other->getPointerOperand() == load->getPointerOperand() &&
             other->getType() == load->getType();
    });
    if (same != constants_.end()) {
      load->replaceAllUsesWith(*same);
      load->eraseFromParent();
      continue;
    }
    moveBefore(*load, *entry_);
    load->dropUnknownNonDebugMetadata();
    IRBuilder<> builder(load);
    callBeforeAccess(builder, *load);
    constants_.push_back(load);
  }
  if (!loads.empty())
    simplify();
  return !loads.empty();
}

bool NestCopy::isNeverWritten(const LoadInst &load) const {
  const LoadInst &read = *originalLoads_.lookup(&load);
  AAResults &aliases = analyses_.getResult<AAManager>(*original_->getHeader()->getParent());
  const auto anywhereAround = [](const Value *pointer, const Instruction &access) {
    // Scopes may hold within one iteration only.
    AAMDNodes tags;
    tags.TBAA = access.getAAMetadata().TBAA;
    return MemoryLocation::getBeforeOrAfter(pointer, tags);
  };
  return !anyInstruction(*original_, [&](const Instruction &instruction) {
    const auto *bulk = dyn_cast<MemIntrinsic>(&instruction);
    if (bulk == nullptr && !isa<StoreInst>(instruction))
      return false;
    const Value *written =
        bulk != nullptr ? bulk->getRawDest() : getLoadStorePointerOperand(&instruction);
    return !aliases.isNoAlias(anywhereAround(written, instruction),
                              anywhereAround(read.getPointerOperand(), read));
  });
}

bool NestCopy::assumeUsualCase() {
  const Context now = context();
  const Loop &root = loop();
  IRBuilder<> builder(entry_);
  const auto isInvariant = [&](Value *value) {
    bool changed = false;
    return root.makeLoopInvariant(value, changed, entry_, nullptr, &now.evolution);
  };
  SmallVector<Value *> conditions;
  for (BasicBlock *block : root.blocks()) {
    auto *branch = dyn_cast<BranchInst>(block->getTerminator());
    if (branch != nullptr && branch->isConditional() && !isa<Constant>(branch->getCondition()))
      if (const std::optional<unsigned> side = sideWithLoops(*branch, now);
          side && isInvariant(branch->getCondition())) {
        Value *usual = builder.getInt1(*side == 0);
        conditions.push_back(builder.CreateICmpEQ(branch->getCondition(), usual));
        branch->setCondition(usual);
      }
    for (PHINode &phi : block->phis())
      if (phi.getNumIncomingValues() == 2 && phi.getType()->isIntOrPtrTy() && !phi.use_empty() &&
          none_of(phi.incoming_values(), IsaPred<Constant>) &&
          all_of(phi.operand_values(), isInvariant)) {
        conditions.push_back(builder.CreateICmpEQ(phi.getOperand(0), phi.getOperand(1)));
        phi.replaceAllUsesWith(phi.getOperand(0));
      }
  }
  for (Value *condition : conditions)
    assume(condition);
  if (!conditions.empty())
    simplify();
  return !conditions.empty();
}

void NestCopy::assume(Value *condition) {
  BasicBlock *before = entry_->getParent();
  BasicBlock *after = before->splitBasicBlock(entry_);
  before->getTerminator()->eraseFromParent();
  IRBuilder<> builder(before);
  builder.CreateCondBr(builder.CreateFreeze(condition), after, refusal_);
}

void NestCopy::simplify() {
  const SmallVector<BasicBlock *> blocks(loop().blocks());
  BasicBlock *latch = loop().getLoopLatch();
  analyses_.invalidate(*offer_.function, PreservedAnalyses::none());
  for (BasicBlock *block : blocks)
    if (block != latch)
      ConstantFoldTerminator(block);
  // What a folded branch has left behind may still give values to phis.
  for (bool changed = true; std::exchange(changed, false);)
    for (BasicBlock *block : blocks) {
      if (pred_empty(block) && !isa<UnreachableInst>(block->getTerminator())) {
        changeToUnreachable(&*block->getFirstNonPHIIt());
        changed = true;
      }
      for (Instruction &instruction : *block)
        if (Value *simpler = instruction.use_empty() || !instruction.getType()->isIntOrPtrTy()
                                 ? nullptr
                                 : simplifyInstruction(&instruction, instruction.getDataLayout());
            simpler != nullptr && simpler != &instruction) {
          instruction.replaceAllUsesWith(simpler);
          changed = true;
        }
    }
}

} // namespace pagehint
