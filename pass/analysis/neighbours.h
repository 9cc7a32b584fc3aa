// One reference of the source becomes many in a finished loop. These make few accesses of many.
#pragma once

#include "analysis/access.h"

namespace pagehint {

/// Merges accesses that repeat alike and lie side by side, and the copies that unrolling has made
/// of one that goes down a column. Exact accesses stay exact.
void mergeNeighbours(Accesses &accesses, llvm::ScalarEvolution &evolution);

/// Makes one bound of all that the members of a family of loops touch in a row. The repetitions
/// of `kept` loops stay as they are.
void mergeFamilies(Accesses &accesses, llvm::ArrayRef<const llvm::Loop *> kept,
                   llvm::ScalarEvolution &evolution);

bool repeatAlike(llvm::ArrayRef<Access::Repetition> one, llvm::ArrayRef<Access::Repetition> other);

/// The difference of two offsets, if it is a constant.
std::optional<int64_t> constantDistance(const llvm::SCEV *from, const llvm::SCEV *to,
                                        llvm::ScalarEvolution &evolution);

} // namespace pagehint
