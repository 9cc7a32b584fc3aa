#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Copies a loop, and adds a test before it that takes the copy while paging is not in play. The
/// loop itself is left to be hinted. Returns the sweep mask that the test loaded.
///
/// The loop must be in LCSSA form. Loops and dominators are kept up to date.
llvm::Value *addUntouchedVersion(llvm::Loop &loop, const Context &context);

} // namespace pagehint
