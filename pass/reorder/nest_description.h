// What the runtime is told of a nest.
#pragma once

#include "analysis/plan.h"
#include "reorder/tiling.h"

#include <llvm/IR/IRBuilder.h>

namespace llvm {
class SCEVExpander;
} // namespace llvm

namespace pagehint {

struct NestDescription {
  struct Entry {
    Access access;
    size_t kind; ///< As the list has it.
  };

  /// Null unless the number of iterations and a bound on each access are known on entry.
  static std::optional<NestDescription> of(const llvm::Loop &loop, const Context &context,
                                           const NumberedStatements &statements = {},
                                           const Tiling *tiling = nullptr);

  /// Roughly, the most that an access moves by over the whole nest.
  llvm::Value *emitTravel(llvm::SCEVExpander &expander, llvm::IRBuilder<> &builder) const;

  /// The words of the list that pagehint_defer_nest takes.
  llvm::SmallVector<llvm::Value *> emitList(llvm::ArrayRef<llvm::LoadInst *> constants,
                                            llvm::SCEVExpander &expander,
                                            llvm::IRBuilder<> &builder) const;

  const llvm::Loop *root;
  const llvm::SCEV *iterations;
  llvm::SmallVector<Entry> entries;
};

} // namespace pagehint
