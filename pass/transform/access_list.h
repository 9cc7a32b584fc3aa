#pragma once

#include "transform/expander.h"

namespace pagehint {

/// Stores accesses in a new local variable, as the list that hint_abi.h describes. `outermost` is
/// the loop whose step has a field of its own, if any.
llvm::AllocaInst *emitAccessList(llvm::ArrayRef<Access> accesses, const llvm::Loop *outermost,
                                 Expander &expand);

} // namespace pagehint
