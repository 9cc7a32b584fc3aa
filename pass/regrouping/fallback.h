// Now and then the code generator makes other instructions of a copy than of its original, and
// those could round differently. Such a copy must never run, so it is withdrawn.
#pragma once

#include <llvm/IR/Function.h>

namespace pagehint {

/// Whether it is a band or an offer, and so runs only for a nest that is reordered.
bool servesOffer(const llvm::Function &function);

/// Has the offer that such a function serves always decline. It must not have been emitted yet.
void withdrawOffer(llvm::Function &function);

bool isSpare(const llvm::Function &function);

/// A further copy of an original, which waits at the end of the module in case it must be emitted.
/// No pass of the code generator may have run on the original yet.
class Spare {
public:
  /// This has no hints, but still gets its stack paged. It may be withdrawn in its turn.
  static std::optional<Spare> withStackArrays(llvm::Function &original);
  static Spare unchanged(llvm::Function &original);

  /// Has it emitted in place of the function that the passes have made of the original.
  void replace(llvm::Function &changed) const;

private:
  explicit Spare(llvm::Function *function);

  llvm::Function *function_;
  llvm::AttributeList attributes_;
};

} // namespace pagehint
