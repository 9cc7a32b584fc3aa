#include "analysis/loop_legality.h"

#include "analysis/deferral.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/TargetParser/Triple.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostDuplicatedInstructions = 8000;

bool mayDefineLabel(const CallBase *call) {
  const auto *assembly = call != nullptr ? dyn_cast<InlineAsm>(call->getCalledOperand()) : nullptr;
  return assembly != nullptr && StringRef(assembly->getAsmString()).contains(':');
}

bool hasFusedMultiplyAdd(const Function &function) {
  return !Triple(function.getParent()->getTargetTriple()).isX86() ||
         function.getFnAttribute("target-features").getValueAsString().contains("+fma");
}

bool feedsSum(const Value &value) {
  return any_of(value.users(), [](const User *user) {
    const unsigned opcode = cast<Instruction>(user)->getOpcode();
    // Unrolling and vectorizing remove some phis and selects.
    return opcode == Instruction::FAdd || opcode == Instruction::FSub ||
           isa<PHINode, SelectInst, CallBase>(user) ||
           (user->getType()->isFPOrFPVectorTy() && opcode != Instruction::FMul &&
            opcode != Instruction::FDiv && feedsSum(*user)) ||
           isa<InsertValueInst>(user);
  });
}

/// Whether the code generator may fuse a product into a sum. It makes products of x + x, and of
/// some divisions by a constant.
bool mayBeFused(const Instruction &instruction) {
  const unsigned opcode = instruction.getOpcode();
  const bool isProduct =
      opcode == Instruction::FMul ||
      (opcode == Instruction::FDiv && isa<Constant>(instruction.getOperand(1))) ||
      (opcode == Instruction::FAdd && instruction.getOperand(0) == instruction.getOperand(1)) ||
      (isa<IntrinsicInst>(instruction) && isa<FPMathOperator>(instruction));
  return isProduct && instruction.hasAllowContract() &&
         hasFusedMultiplyAdd(*instruction.getFunction()) && feedsSum(instruction);
}

bool hasVectorVariant(const CallBase &call, const TargetLibraryInfo &library) {
  const Function *callee = call.getCalledFunction();
  return call.hasFnAttr("vector-function-abi-variant") ||
         (callee != nullptr && library.isFunctionVectorizable(callee->getName()));
}

bool testsCounter(Value *condition, const Loop &loop, ScalarEvolution &evolution, int depth = 2) {
  auto *test = dyn_cast<Instruction>(condition);
  if (test == nullptr || depth < 0 || !isa<ICmpInst, SelectInst, BinaryOperator>(test))
    return false;
  return any_of(test->operand_values(), [&](Value *operand) {
    if (!isa<ICmpInst>(test))
      return testsCounter(operand, loop, evolution, depth - 1);
    const auto *counter = evolution.isSCEVable(operand->getType())
                              ? dyn_cast<SCEVAddRecExpr>(evolution.getSCEV(operand))
                              : nullptr;
    return counter != nullptr && counter->getLoop() == &loop;
  });
}

} // namespace

bool canDuplicate(const Loop &loop) {
  size_t instructions = 0;
  const auto forbids = [&](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    instructions += instruction.isDebugOrPseudoInst() ? 0 : 1;
    return instructions > MostDuplicatedInstructions || instruction.getType()->isTokenTy() ||
           isa<CallBrInst>(instruction) || mayDefineLabel(call) ||
           instruction.getParent()->hasAddressTaken() ||
           (call != nullptr && (call->isConvergent() || call->hasFnAttr(Attribute::ReturnsTwice)));
  };
  return loop.isLoopSimplifyForm() && loop.isSafeToClone() && !loop.getHeader()->isEHPad() &&
         !anyInstruction(loop, forbids);
}

bool roundingDependsOnStrips(const Loop &loop, const Context &context) {
  if (!loop.isInnermost())
    return false;
  // A pragma that asks for vectorization also permits reordering a sum.
  const bool carriesValue = any_of(loop.getHeader()->phis(), [](const PHINode &phi) {
    return phi.getType()->isFPOrFPVectorTy();
  });
  if (carriesValue && (hasVectorizeTransformation(&loop) & TM_Enable) != 0)
    return true;

  const bool mayFuse = anyInstruction(loop, mayBeFused);
  unsigned flexibleOperations = 0;
  return anyInstruction(loop, [&](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    if (call != nullptr && hasVectorVariant(*call, context.library))
      return true;
    if (!isa<FPMathOperator>(instruction) || !isa<BinaryOperator, CallBase>(instruction))
      return false;
    const bool mayEstimate = call != nullptr ? instruction.hasApproxFunc()
                                             : instruction.getOpcode() == Instruction::FDiv &&
                                                   instruction.hasAllowReciprocal();
    // One operation alone has nothing to be regrouped or fused with, except itself in a sum.
    if (instruction.hasAllowReassoc() || (mayFuse && instruction.hasAllowContract()))
      ++flexibleOperations;
    return mayEstimate || flexibleOperations > 1 || (carriesValue && instruction.hasAllowReassoc());
  });
}

bool roundingDependsOnShape(const Context &context) {
  const auto isFlexible = [](const Instruction &instruction) {
    return isa<FPMathOperator>(instruction) &&
           (instruction.hasAllowReassoc() || instruction.hasApproxFunc() ||
            instruction.hasAllowReciprocal() || instruction.hasNoSignedZeros() ||
            mayBeFused(instruction));
  };
  return any_of(instructions(context.function), isFlexible) ||
         any_of(context.loops.getLoopsInPreorder(),
                [&](const Loop *loop) { return roundingDependsOnStrips(*loop, context); });
}

bool isTimeStepLoop(const Loop &loop) {
  return !loop.isInnermost() && anyInstruction(loop, [](const Instruction &instruction) {
    const auto *call = dyn_cast<CallBase>(&instruction);
    return call != nullptr && !isa<IntrinsicInst>(call) && !isDeferral(*call) &&
           !call->onlyReadsMemory() && !call->onlyWritesMemory() && !call->doesNotReturn();
  });
}

bool isGuardedByCounter(const Instruction &access, const Loop &loop, const Context &context) {
  const Loop *home = context.loops.getLoopFor(access.getParent());
  for (const DomTreeNode *node = context.dominators.getNode(access.getParent());
       node->getBlock() != loop.getHeader(); node = node->getIDom()) {
    const BasicBlock *block = node->getBlock();
    const BasicBlock *before = block->getSinglePredecessor();
    const auto *branch =
        before != nullptr ? dyn_cast<BranchInst>(before->getTerminator()) : nullptr;
    const BasicBlock *next = block->getSingleSuccessor();
    const bool entersInnerLoop =
        home != &loop && next != nullptr && context.loops.isLoopHeader(next);
    if (branch != nullptr && branch->isConditional() && !entersInnerLoop &&
        context.loops.getLoopFor(before) == &loop &&
        testsCounter(branch->getCondition(), loop, context.evolution))
      return true;
  }
  return false;
}

} // namespace pagehint
