// An index that wraps round, is clamped or is selected is not linear, but each of its few possible
// values is. So each case is described by itself, for the iterations in which it can hold.
#pragma once

#include "analysis/linear.h"

namespace pagehint {

/// low + gap <= high, for two words.
struct Inequality {
  const llvm::SCEV *low;
  const llvm::SCEV *high;
  int64_t gap = 0;
  bool isUnsigned = false;
};

struct Case {
  /// The same, with each expression changed.
  Case mapped(llvm::function_ref<const llvm::SCEV *(const llvm::SCEV *)> change) const;

  const llvm::SCEV *address;
  /// These hold wherever the address is this one. To disregard one only claims more bytes.
  llvm::SmallVector<Inequality, 2> guards;
  /// Unless these hold in every iteration, the address may be none of the cases.
  llvm::SmallVector<Inequality, 0> premises;
  /// How many have led to it.
  unsigned choices = 0;
};

/// Makes one more choice. Empty if the address involves none.
std::vector<Case> casesOf(const Case &whole, const Scope &scope, const Context &context);

/// Narrows an access to the iterations that its case allows. Returns false if a premise cannot be
/// tested.
bool confine(Access &access, const Case &own, Linearizer &linearizer, const Scope &scope,
             llvm::ScalarEvolution &evolution);

} // namespace pagehint
