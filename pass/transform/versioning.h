#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Copies a loop, and takes the copy if `isNotPaging`. The loop itself is left to be hinted.
///
/// The loop must be in LCSSA form. Loops and dominators are kept up to date.
void addUntouchedVersion(llvm::Loop &loop, llvm::Value *isNotPaging, const Context &context);

} // namespace pagehint
