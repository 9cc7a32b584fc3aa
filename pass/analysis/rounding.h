// The optimizer has finished when the passes run, but the code generator still fuses products into
// sums, regroups sums and estimates quotients. It does so within one block at a time. So a result
// keeps its bits as long as no block is cut between operations that could be combined.
#pragma once

#include <llvm/IR/Instruction.h>

namespace pagehint {

bool maySplitBefore(const llvm::Instruction &point);

/// A copy of such arithmetic might be regrouped otherwise, and only a band's can be withdrawn.
bool allowsRegrouping(const llvm::Instruction &instruction);

/// Whether the vector and scalar forms of the function's arithmetic, or two unrolled copies of it,
/// may round differently.
bool roundsFlexibly(const llvm::Function &function);

} // namespace pagehint
