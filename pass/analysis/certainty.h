// Who could see a nest's data, and when. Contents are dropped on these answers, so each rests on
// proof alone.
#pragma once

#include "analysis/description.h"

namespace pagehint {

/// All the data that the scope may read. Null if anything could look at memory while it is under
/// way, or keep it from ending: a call, an exception, or another thread that it synchronizes with.
std::optional<References> readsOfUnobserved(const Scope &scope, Description &description);

/// Those of a plain access that read. Empty for any other instruction.
References readsOf(llvm::Instruction &instruction, Description &description);

bool maySynchronize(const llvm::Instruction &instruction);

/// Takes the bases of two references. Neither `restrict` nor types count here: programs break those
/// promises and get away with it.
bool areDistinctObjects(const llvm::SCEV *one, const llvm::SCEV *other);

/// Whether the instruction reads memory other than small local variables.
bool mayReadData(const llvm::Instruction &instruction);

/// Whether, in each iteration of the innermost loop around both, `first` has run as often as it
/// will before `second` does. It takes `first` to run in each iteration of its own loops.
bool comesFirst(const llvm::Instruction &first, const llvm::Instruction &second,
                const Context &context);

} // namespace pagehint
