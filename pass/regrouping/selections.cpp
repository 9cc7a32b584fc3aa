#include "regrouping/selections.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/CodeGen/TargetInstrInfo.h>
#include <llvm/CodeGen/TargetSubtargetInfo.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace pagehint {
namespace {

/// An opcode's name has capitals for what it computes. Its digits and what follows say only where
/// its operands are, as in VFMADD213SDZm.
uint64_t kindOf(const MachineInstr &instruction) {
  const StringRef name =
      instruction.getMF()->getSubtarget().getInstrInfo()->getName(instruction.getOpcode());
  SmallString<32> kind(name.take_until(isLower));
  erase_if(kind, isDigit);
  return hash_value(kind.str());
}

bool mayBeRegrouped(const MachineInstr &instruction) {
  return instruction.getFlag(MachineInstr::FmReassoc) &&
         instruction.getMF()->getSubtarget().getInstrInfo()->isAssociativeAndCommutative(
             instruction);
}

} // namespace

uint64_t numberOf(const MachineInstr &instruction, const OperationNumbers &numbers) {
  return instruction.getDesc().mayRaiseFPException() ? numbers.lookup(instruction.getDebugLoc())
                                                     : 0;
}

DenseMap<const DILocation *, uint64_t> Selections::kindsIn(const MachineFunction &function) const {
  DenseMap<const DILocation *, uint64_t> kinds;
  for (const MachineBasicBlock &block : function)
    for (const MachineInstr &instruction : block)
      if (numberOf(instruction, numbers_) != 0)
        kinds[instruction.getDebugLoc()] += kindOf(instruction);
  return kinds;
}

void Selections::record(const MachineFunction &original) {
  for (const auto &[operation, kinds] : kindsIn(original))
    originals_[numbers_.lookup(operation)] = kinds;
}

const DILocation *Selections::findDifference(const MachineFunction &function) const {
  const DenseMap<const DILocation *, uint64_t> kinds = kindsIn(function);
  // Nothing is known of an instruction that has lost its number.
  const bool hasStrays = any_of(function, [&](const MachineBasicBlock &block) {
    return any_of(block, [&](const MachineInstr &instruction) {
      return mayBeRegrouped(instruction) && numberOf(instruction, numbers_) == 0;
    });
  });
  for (const Instruction &instruction : instructions(function.getFunction())) {
    // A comparison is exact, whatever is made of it.
    const DILocation *operation = instruction.getDebugLoc();
    if (const uint64_t number = numbers_.lookup(operation);
        number != 0 && !isa<FCmpInst, SelectInst, PHINode>(instruction) &&
        (hasStrays || kinds.lookup(operation) != originals_.lookup(number)))
      return operation;
  }
  return nullptr;
}

} // namespace pagehint
