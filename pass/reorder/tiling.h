#pragma once

#include "analysis/description.h"

namespace pagehint {

/// A loop just inside `root` that goes through the rows of an array again in each of the root's
/// iterations, or down one of its columns. There is none if the root has been unrolled.
llvm::Loop *findLoopToTile(const llvm::Loop &root, Description &description);

} // namespace pagehint
