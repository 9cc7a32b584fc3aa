// Rewritings of expressions that are right for every sensible program. That is good enough for a
// hint, and for nothing that controls the program.
#pragma once

#include "analysis/context.h"

namespace pagehint {

/// Widens an integer expression to 64 bits, as if nothing overflowed.
const llvm::SCEV *widen(const llvm::SCEV *value, llvm::ScalarEvolution &evolution,
                        bool isSigned = false);

/// A form in which expressions that differ only in the signedness of their extensions are equal.
const llvm::SCEV *ignoringSignedness(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

const llvm::SCEV *atIteration(const llvm::SCEV *value, const llvm::Loop *loop,
                              const llvm::SCEV *iteration, llvm::ScalarEvolution &evolution);

/// Keeps divisors from being 0, so that an expression can be computed anywhere. This alone is
/// exact: the program makes each of these divisions itself.
const llvm::SCEV *withSafeDivisions(const llvm::SCEV *value, llvm::ScalarEvolution &evolution);

bool dependsOnIterationOf(const llvm::SCEV *value, const llvm::Loop *loop);

/// Whether the loop stores through this very pointer. Aliases do not count.
bool storesTo(const llvm::Value *pointer, const llvm::Loop &loop);

/// A loop that stores through pointers reloads its bounds and arrays, such as a vector's data or a
/// global size, in case it has changed them. This takes it that it has not, and loads them once
/// before the loop. Those loads are the only change that the analysis makes to a function.
class SteadyLoads {
public:
  explicit SteadyLoads(const Context &context) : context_(context) {}

  const llvm::SCEV *assumeIn(const llvm::SCEV *value, const llvm::Loop *loop);
  bool madeAny() const { return madeAny_; }

private:
  llvm::Value *before(llvm::LoadInst &load, const llvm::Loop &loop);
  bool mayLoadBefore(llvm::LoadInst &load, const llvm::Loop &loop) const;

  const Context &context_;
  llvm::DenseMap<std::tuple<const llvm::Value *, llvm::Type *, const llvm::Loop *>, llvm::Value *>
      early_;
  bool madeAny_ = false;
};

} // namespace pagehint
