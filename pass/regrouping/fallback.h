// Now and then the code generator makes other instructions of a copy than of its original, and
// those could round differently. Such a copy must never run, so it is withdrawn.
#pragma once

#include <llvm/IR/Function.h>

namespace pagehint {

/// Whether it is a band or an offer, and so runs only for a nest that is reordered.
bool servesOffer(const llvm::Function &function);

/// Has the offer that such a function serves always decline. It must not have been emitted yet.
void withdrawOffer(llvm::Function &function);

/// A second copy of an original, which waits at the end of the module in case it must be emitted.
class Spare {
public:
  /// No pass of the code generator may have run on the original yet.
  explicit Spare(llvm::Function &original);

  /// Has it emitted in place of the function that the passes have made of the original.
  void replace(llvm::Function &changed) const;

private:
  llvm::Function *function_;
  llvm::AttributeList attributes_;
};

} // namespace pagehint
