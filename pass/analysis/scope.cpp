#include "analysis/scope.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>

using namespace llvm;

namespace pagehint {

bool isKnownBefore(const SCEV *value, const BasicBlock *entry, const Context &context) {
  // Beyond this, computing an expression costs more than it can be worth.
  constexpr unsigned LargestExpression = 256;
  const auto comesLater = [&](const SCEV *part) {
    if (const auto *recurrence = dyn_cast<SCEVAddRecExpr>(part))
      return !recurrence->getLoop()->contains(entry) || recurrence->getLoop()->getHeader() == entry;
    const auto *unknown = dyn_cast<SCEVUnknown>(part);
    const auto *definition =
        unknown != nullptr ? dyn_cast<Instruction>(unknown->getValue()) : nullptr;
    return definition != nullptr &&
           (definition->getParent() == entry || !context.dominators.dominates(definition, entry));
  };
  return value != nullptr && !isa<SCEVCouldNotCompute>(value) &&
         value->getExpressionSize() <= LargestExpression && !SCEVExprContains(value, comesLater);
}

} // namespace pagehint
