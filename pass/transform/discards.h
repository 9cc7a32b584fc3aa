// The calls that let the runtime drop contents.
#pragma once

#include "analysis/plan.h"
#include "transform/expander.h"

namespace pagehint {

/// The call itself, where the builder is. Returns its list, which is not needed afterwards.
llvm::AllocaInst *callOverwrite(const Overwrite &overwrite, Expander &expand);

/// The same in its own place, if paging is in play. Only the analysis of loops is kept up to date.
llvm::AllocaInst *emitOverwrite(const Overwrite &overwrite, Iterations &iterations,
                                const Context &context);

/// The call between two strips of a loop that reads an array for the last time, and those before
/// the array is freed. The last strip has taken it from `done` iterations to `total`.
void emitLastRead(const LastRead &read, llvm::Value *done, llvm::Value *total, Expander &expand);

} // namespace pagehint
