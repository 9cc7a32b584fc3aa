// What a nest is certain to do, and not to do. Contents are dropped on these answers, so each rests
// on proof alone.
#pragma once

#include "analysis/plan.h"
#include "analysis/references.h"

namespace pagehint {

using References = llvm::SmallVector<Reference, 4>;

/// All the data that the loop may read. Null if anything could look at memory while it is under
/// way, or keep it from ending: a call, an exception, or another thread that it synchronizes with.
std::optional<References> readsOfUnobserved(const llvm::Loop &loop, const Context &context);

/// Null for anything but a plain load, memcpy or memmove.
std::optional<Reference> readOf(llvm::Instruction &instruction, const Context &context);

bool maySynchronize(const llvm::Instruction &instruction);

/// Takes the bases of two references. Neither `restrict` nor types count here: programs break those
/// promises and get away with it.
bool areDistinctObjects(const llvm::SCEV *one, const llvm::SCEV *other);

/// Whether the instruction reads memory other than small local variables.
bool mayReadData(const llvm::Instruction &instruction);

/// What must hold on entry to `root` for each iteration of each loop around the blocks to run one
/// of them. They lie directly in one loop. Null if nothing that is known then would ensure it.
std::optional<Conditions> conditionsToRun(llvm::ArrayRef<const llvm::BasicBlock *> blocks,
                                          const llvm::Loop &root, const Context &context);

/// Whether, in each iteration of the innermost loop around both, `first` has run as often as it
/// will before `second` does. It takes conditionsToRun of `first` to hold.
bool comesFirst(const llvm::Instruction &first, const llvm::Instruction &second,
                const llvm::Loop &root, const Context &context);

} // namespace pagehint
