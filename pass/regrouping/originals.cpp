#include "regrouping/originals.h"

#include "analysis/rounding.h"
#include "page_hint_pass.h"

#include <llvm/IR/Constants.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Operator.h>
#include <llvm/IR/StructuralHash.h>
#include <llvm/Transforms/Utils/Cloning.h>
#include <llvm/Transforms/Utils/ModuleUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr const char *NumberMark = "pagehint.operation";

bool mayBeRegrouped(const Instruction &instruction) {
  return allowsRegrouping(instruction) && !isa<PHINode>(instruction);
}

/// The estimate of a root or a quotient takes the location of its operand.
bool needsNumber(const Instruction &instruction) {
  const auto mayBeEstimated = [](const User *user) {
    const auto &operation = cast<Instruction>(*user);
    return mayBeRegrouped(operation) &&
           (isa<IntrinsicInst>(operation) || operation.getOpcode() == Instruction::FDiv);
  };
  return mayBeRegrouped(instruction) ||
         (instruction.getType()->isFPOrFPVectorTy() && !isa<PHINode>(instruction) &&
          any_of(instruction.users(), mayBeEstimated));
}

bool needsOriginal(const Function &function) {
  return !function.isDeclarationForLinker() && !function.hasFnAttribute(DoneAttribute) &&
         !function.hasOptNone() &&
         any_of(instructions(function), [](const Instruction &instruction) {
           return mayBeRegrouped(instruction) && !isa<UnaryOperator>(instruction);
         });
}

/// A copy would not have the addresses of the function's labels, nor get a sanitizer's checks.
bool canHaveOriginal(const Function &function) {
  return !isSanitized(function) && none_of(function, std::mem_fn(&BasicBlock::hasAddressTaken));
}

Function *makeOriginal(Function &function, uint64_t &lastNumber) {
  LLVMContext &context = function.getContext();
  for (Instruction &operation : make_filter_range(instructions(function), needsNumber)) {
    Constant *number = ConstantInt::get(Type::getInt64Ty(context), ++lastNumber);
    operation.setMetadata(NumberMark, MDNode::get(context, ConstantAsMetadata::get(number)));
  }
  Function *original = cloneExactly(function);
  original->setName(function.getName() + ".original");
  original->setLinkage(GlobalValue::AvailableExternallyLinkage);
  original->setVisibility(GlobalValue::DefaultVisibility);
  original->setComdat(nullptr);
  for (const char *mark : {OriginalAttribute, DoneAttribute, "nooutline"})
    original->addFnAttr(mark);
  return original;
}

} // namespace

PreservedAnalyses KeepOriginalsPass::run(Module &module, ModuleAnalysisManager &analyses) {
  struct Kept {
    Function *function;
    uint64_t hash;
    Function *original;
  };
  SmallVector<Kept> kept;
  uint64_t lastNumber = 0;
  for (Function &function : module)
    if (needsOriginal(function) && !canHaveOriginal(function))
      for (const char *mark : {DoneAttribute, StackAttribute})
        function.addFnAttr(mark);
  if (hasRuntime(module))
    for (Function *function :
         to_vector(make_pointer_range(make_filter_range(module, needsOriginal))))
      kept.push_back(
          {function, StructuralHash(*function, true), makeOriginal(*function, lastNumber)});

  passes_.run(module, analyses);

  SmallVector<GlobalValue *> needed;
  for (const auto &[function, hash, original] : kept) {
    if (StructuralHash(*function, true) != hash) {
      needed.push_back(original);
      continue;
    }
    forgetOriginal(*function);
    analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager().clear(
        *original, original->getName());
    original->eraseFromParent();
  }
  if (!needed.empty())
    appendToCompilerUsed(module, needed);
  return PreservedAnalyses::none();
}

Function *cloneExactly(Function &function) {
  ValueToValueMapTy copies;
  Function *clone = CloneFunction(&function, copies);
  const auto orderUses = [&](const Value &value) {
    DenseMap<const Use *, unsigned> places;
    for (const auto &[place, use] : enumerate(value.uses()))
      places[&cast<User>(copies[use.getUser()])->getOperandUse(use.getOperandNo())] = place;
    copies[&value]->sortUseList([&](const Use &one, const Use &other) {
      return places.lookup(&one) < places.lookup(&other);
    });
  };
  for_each(function.args(), orderUses);
  for_each(function, orderUses);
  for_each(instructions(function), orderUses);
  return clone;
}

bool isOriginal(const Function &function) { return function.hasFnAttribute(OriginalAttribute); }

void forgetOriginal(Function &function) {
  function.removeFnAttr(OriginalAttribute);
  for (Instruction &instruction : instructions(function))
    instruction.setMetadata(NumberMark, nullptr);
}

uint64_t operationNumberOf(const Instruction &instruction) {
  const MDNode *mark =
      instruction.hasMetadataOtherThanDebugLoc() ? instruction.getMetadata(NumberMark) : nullptr;
  return mark != nullptr ? mdconst::extract<ConstantInt>(mark->getOperand(0))->getZExtValue() : 0;
}

} // namespace pagehint
