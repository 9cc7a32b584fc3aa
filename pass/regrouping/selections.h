// Instruction selection fuses, folds and expands floating-point operations by what it sees in their
// block. This checks that it has made the same of each copy of an operation as of the original.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/CodeGen/MachineFunction.h>

namespace pagehint {

/// A machine instruction keeps nothing of the IR but its location, so each operation has its own.
using OperationNumbers = llvm::DenseMap<const llvm::DILocation *, uint64_t>;

/// 0 unless the instruction does some of a numbered operation's arithmetic.
uint64_t numberOf(const llvm::MachineInstr &instruction, const OperationNumbers &numbers);

class Selections {
public:
  explicit Selections(const OperationNumbers &numbers) : numbers_(numbers) {}

  void record(const llvm::MachineFunction &original);

  /// Returns an operation that has become other instructions than its original did, if any.
  const llvm::DILocation *findDifference(const llvm::MachineFunction &function) const;

private:
  /// For each operation, a hash of the kinds of its instructions.
  llvm::DenseMap<const llvm::DILocation *, uint64_t>
  kindsIn(const llvm::MachineFunction &function) const;

  const OperationNumbers &numbers_;
  llvm::DenseMap<uint64_t, uint64_t> originals_;
};

} // namespace pagehint
