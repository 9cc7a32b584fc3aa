// Cutting a loop into strips changes which iterations the vectorizer puts in which lane, and under
// -ffast-math that changes the rounding. Once it has run, the lanes are fixed and a strip carries
// them over. So such a loop is marked, and hinted at the end of the pipeline.
#pragma once

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Transforms/Utils/LoopUtils.h>

namespace pagehint {

/// On the function, and on the loop, from which its vector and remainder loops inherit it.
inline constexpr const char *PostponedMark = "pagehint.postponed";

inline void postpone(llvm::Loop &loop) {
  loop.getHeader()->getParent()->addFnAttr(PostponedMark);
  llvm::addStringMetadataToLoop(&loop, PostponedMark, 1);
}

inline bool isPostponed(const llvm::Loop *loop) {
  return loop != nullptr && llvm::getBooleanLoopAttribute(loop, PostponedMark);
}

} // namespace pagehint
