#include "analysis/effects.h"

#include <llvm/ADT/StringSwitch.h>
#include <llvm/Analysis/TargetLibraryInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {

SmallVector<Side, 2> sidesOf(const Instruction &instruction) {
  const auto operand = [&](unsigned index) { return instruction.getOperand(index); };
  if (isa<LoadInst>(instruction))
    return {{.pointer = operand(0), .type = instruction.getType()}};
  if (isa<StoreInst>(instruction))
    return {{.pointer = operand(1), .type = operand(0)->getType(), .isWrite = true}};
  if (const auto *bulk = dyn_cast<MemIntrinsic>(&instruction)) {
    SmallVector<Side, 2> sides{
        {.pointer = bulk->getRawDest(), .length = bulk->getLength(), .isWrite = true}};
    if (const auto *transfer = dyn_cast<MemTransferInst>(bulk))
      sides.push_back({.pointer = transfer->getRawSource(), .length = bulk->getLength()});
    return sides;
  }

  const auto masked = [](Value *pointer, Type *type, bool isWrite) -> SmallVector<Side, 2> {
    return {{.pointer = pointer,
             .type = pointer->getType()->isVectorTy() ? type->getScalarType() : type,
             .isWrite = isWrite,
             .isMasked = true}};
  };
  const auto *intrinsic = dyn_cast<IntrinsicInst>(&instruction);
  switch (intrinsic != nullptr ? intrinsic->getIntrinsicID() : Intrinsic::not_intrinsic) {
  case Intrinsic::masked_load:
  case Intrinsic::masked_gather:
    return masked(operand(0), instruction.getType(), false);
  case Intrinsic::masked_store:
  case Intrinsic::masked_scatter:
    return masked(operand(1), operand(0)->getType(), true);
  default:
    return {};
  }
}

bool isPlainAccess(const Instruction &instruction) {
  const SmallVector<Side, 2> sides = sidesOf(instruction);
  const auto isOrdinary = [](const Side &side) {
    const Type *pointer = side.pointer->getType();
    return pointer->getPointerAddressSpace() == 0 && !pointer->isScalableTy() &&
           (side.type == nullptr || !side.type->isScalableTy());
  };
  return !sides.empty() && !instruction.isAtomic() && !instruction.isVolatile() &&
         all_of(sides, isOrdinary);
}

bool isPure(const Instruction &instruction) {
  if (isa<AssumeInst, NoAliasScopeDeclInst>(instruction) || instruction.isDebugOrPseudoInst() ||
      knownCallOf(instruction) == KnownCall::ThreadNumber)
    return true;
  const auto *call = dyn_cast<CallBase>(&instruction);
  // Other intrinsics read the stack pointer, the thread's identity or the processor's state.
  if (call != nullptr && (call->isInlineAsm() || call->isTerminator() ||
                          (isa<IntrinsicInst>(call) && !isSafeToSpeculativelyExecute(call))))
    return false;
  return !instruction.mayReadOrWriteMemory() && !instruction.mayHaveSideEffects() &&
         !instruction.isEHPad() && !isa<AllocaInst>(instruction);
}

bool onlySetsErrno(const Instruction &instruction, const TargetLibraryInfo &library) {
  const auto *call = dyn_cast<CallInst>(&instruction);
  const auto isNumber = [](const Value *value) { return value->getType()->isFloatingPointTy(); };
  LibFunc function{};
  return call != nullptr && library.getLibFunc(*call, function) && call->onlyWritesMemory() &&
         call->willReturn() && call->doesNotThrow() && isNumber(call) &&
         all_of(call->args(), isNumber);
}

KnownCall knownCallOf(const Instruction &instruction) {
  const auto *call = dyn_cast<CallInst>(&instruction);
  if (call == nullptr || !isa<Function>(call->getCalledOperand()))
    return KnownCall::None;
  return StringSwitch<KnownCall>(call->getCalledOperand()->getName())
      .Case("_FortranAAssign", KnownCall::Assignment)
      .Case("_FortranAMoveAlloc", KnownCall::MoveAllocation)
      .Case("__kmpc_global_thread_num", KnownCall::ThreadNumber)
      .Case("omp_get_thread_num", KnownCall::TeamQuery)
      .Case("omp_get_thread_num_", KnownCall::TeamQuery)
      .Case("omp_get_num_threads", KnownCall::TeamQuery)
      .Case("omp_get_num_threads_", KnownCall::TeamQuery)
      .Case("__kmpc_fork_call", KnownCall::Fork)
      .Case("__kmpc_push_num_threads", KnownCall::ForkClause)
      .Case("__kmpc_push_proc_bind", KnownCall::ForkClause)
      .StartsWith("__kmpc_for_static_init_", KnownCall::BeginShare)
      .Case("__kmpc_for_static_fini", KnownCall::EndShare)
      .StartsWith("__kmpc_dispatch_init_", KnownCall::BeginChunks)
      .StartsWith("__kmpc_dispatch_next_", KnownCall::NextChunk)
      .Case("__kmpc_dispatch_deinit", KnownCall::EndChunks)
      .Case("__kmpc_single", KnownCall::BeginSingle)
      .Case("__kmpc_master", KnownCall::BeginSingle)
      .Case("__kmpc_end_single", KnownCall::EndSingle)
      .Case("__kmpc_end_master", KnownCall::EndSingle)
      .Case("__kmpc_barrier", KnownCall::Barrier)
      .Default(KnownCall::None);
}

} // namespace pagehint
