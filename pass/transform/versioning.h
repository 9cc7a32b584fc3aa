#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Running as a single strip costs a loop nothing that shows, unless it is innermost and makes no
/// calls. Any other is not worth compiling twice.
bool gainsFromUntouchedVersion(const llvm::Loop &loop);

/// Adds a copy of an innermost loop, which runs instead unless `isHinted`.
///
/// The loop must be in LCSSA form. Loops and dominators are kept up to date.
void addUntouchedVersion(llvm::Loop &loop, llvm::Value *isHinted, const Context &context);

} // namespace pagehint
