// What the reordering stage adds to a function only runs the function's own nests at another
// time. Those stay in place too, so the analyses for hints can pass over it.
#pragma once

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Metadata.h>

namespace pagehint {

inline constexpr const char *DeferralMark = "pagehint.deferral";

inline void markAsDeferral(llvm::Instruction &instruction) {
  instruction.setMetadata(DeferralMark, llvm::MDNode::get(instruction.getContext(), {}));
}

inline bool isDeferral(const llvm::Instruction &instruction) {
  return instruction.hasMetadataOtherThanDebugLoc() && instruction.hasMetadata(DeferralMark);
}

/// Whether a pointer leads into an array that the copy of a nest has to itself.
inline bool isInOwnArray(const llvm::Value &pointer) {
  const auto *variable = llvm::dyn_cast<llvm::AllocaInst>(llvm::getUnderlyingObject(&pointer, 0));
  return variable != nullptr && isDeferral(*variable);
}

} // namespace pagehint
