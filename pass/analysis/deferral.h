// What the reordering stage adds to a function only runs the function's own nests at another
// time. Those stay in place too, so the analyses for hints can pass over it.
#pragma once

#include <llvm/IR/Instruction.h>
#include <llvm/IR/Metadata.h>

namespace pagehint {

inline constexpr const char *DeferralMark = "pagehint.deferral";

inline void markAsDeferral(llvm::Instruction &instruction) {
  instruction.setMetadata(DeferralMark, llvm::MDNode::get(instruction.getContext(), {}));
}

inline bool isDeferral(const llvm::Instruction &instruction) {
  return instruction.hasMetadataOtherThanDebugLoc() && instruction.hasMetadata(DeferralMark);
}

} // namespace pagehint
