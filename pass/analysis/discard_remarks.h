#pragma once

#include "analysis/references.h"

namespace pagehint {

/// Why contents are kept.
enum class Obstacle : uint8_t {
  MayBeObserved,
  EarlyExit,
  Conditional,
  SplitRows,
  Irregular,
  Gaps,
  ReadInPlace,
  UnboundedRead,
  TooManyReads,
  ReadLater,
  NotFreed,
  ReadOutOfStep,
};

/// `loop` is null for a memset, memcpy or memmove.
void remarkOnOverwrite(const Reference &write, const llvm::Loop *loop, const Context &context);
void remarkOnNoOverwrite(const Reference &write, const llvm::Loop &loop, Obstacle obstacle,
                         const Context &context);
void remarkOnLastRead(const Reference &read, const llvm::Loop &loop, const Context &context);
void remarkOnNoLastRead(const Reference &read, const llvm::Loop &loop, Obstacle obstacle,
                        const Context &context);

} // namespace pagehint
