#pragma once

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

namespace pagehint {

/// Expressions are shared, so a no-overflow flag carried over to a changed one would become a false
/// fact about the program.
template <typename Derived>
class Rewriter : public llvm::SCEVRewriteVisitor<Derived> {
public:
  const llvm::SCEV *visitAddRecExpr(const llvm::SCEVAddRecExpr *recurrence) {
    llvm::SmallVector<const llvm::SCEV *, 2> operands;
    for (const llvm::SCEV *operand : recurrence->operands())
      operands.push_back(this->visit(operand));
    return this->SE.getAddRecExpr(operands, recurrence->getLoop(), llvm::SCEV::FlagAnyWrap);
  }

private:
  friend Derived;
  explicit Rewriter(llvm::ScalarEvolution &evolution)
      : llvm::SCEVRewriteVisitor<Derived>(evolution) {}
};

} // namespace pagehint
