// Rewritings of expressions that are right for every sensible program. That is good enough for a
// hint, and for nothing that controls the program.
#pragma once

#include "analysis/families.h"

namespace pagehint {

/// Widens an integer expression to 64 bits, as if nothing overflowed.
const llvm::SCEV *widen(const llvm::SCEV *value, llvm::ScalarEvolution &evolution,
                        bool isSigned = false);

/// A form in which expressions that differ only in the signedness of their extensions are equal.
const llvm::SCEV *ignoringSignedness(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

/// Takes each division by a constant that is multiplied again to leave nothing over.
const llvm::SCEV *withoutRounding(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

const llvm::SCEV *atIteration(const llvm::SCEV *value, const llvm::Loop *loop,
                              const llvm::SCEV *iteration, llvm::ScalarEvolution &evolution);

bool dependsOnIterationOf(const llvm::SCEV *value, const llvm::Loop *loop);

/// Whether the loop stores through this very pointer. Aliases do not count.
bool storesTo(const llvm::Value *pointer, const llvm::Loop &loop);

/// A loop that stores through pointers reloads its bounds and arrays, such as a vector's data or a
/// global size, in case it has changed them. This takes it that it has not, and loads them once
/// before the loop. It also takes each member of a family of loops to start from the beginning.
class SteadyLoads {
public:
  SteadyLoads(const Families &families, const Context &context)
      : families_(families), context_(context) {}

  const llvm::SCEV *assumeIn(const llvm::SCEV *value, const llvm::Loop *loop);

private:
  llvm::Value *before(llvm::LoadInst &load, const llvm::Loop &loop);
  bool mayLoadBefore(llvm::LoadInst &load, const llvm::Loop &loop) const;

  const Families &families_;
  const Context &context_;
  llvm::DenseMap<std::tuple<const llvm::Value *, llvm::Type *, const llvm::Loop *>, llvm::Value *>
      early_;
};

} // namespace pagehint
