#pragma once

#include <llvm/ADT/DenseSet.h>
#include <llvm/IR/Instruction.h>

namespace pagehint {

/// Has waiting nests run as far as each of `checks` needs, and wholly before each of `barriers`.
/// No nest may be offered between the start of a block and these, but in the calls of `crossings`,
/// or by another thread at an OpenMP barrier.
///
/// A check is as good anywhere after the last offer. So those of a block share one test, at a place
/// where the block can be split without a change in rounding.
void addChecks(llvm::ArrayRef<llvm::Instruction *> checks,
               llvm::ArrayRef<llvm::Instruction *> barriers,
               const llvm::DenseSet<const llvm::Instruction *> &crossings);

} // namespace pagehint
