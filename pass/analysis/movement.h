#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Tells the loops that go through arrays from the time loops around them.
class Movement {
public:
  explicit Movement(const Context &context) : context_(context) {}

  /// Whether one of the loop's accesses with the most dimensions moves with it. A time loop may
  /// move through a table of sources, but not through the fields.
  bool isSweep(const llvm::Loop &loop);

private:
  using Loops = llvm::SmallVector<const llvm::Loop *, 4>;

  /// Those that make a value move on. Swapping pointers and `t % 2` come back instead.
  Loops loopsOf(llvm::Value *value);
  bool advances(llvm::PHINode &phi, const llvm::Loop &loop) const;

  const Context &context_;
  llvm::DenseMap<const llvm::Value *, Loops> known_;
};

} // namespace pagehint
