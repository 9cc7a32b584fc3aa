#pragma once

#include "reorder/nest.h"

#include <map>
#include <set>

namespace pagehint {

/// A line of the source gets each remark only once, however often it has been inlined or unrolled.
class ReorderRemarks {
public:
  explicit ReorderRemarks(llvm::FunctionAnalysisManager &analyses) : analyses_(analyses) {}

  void onDeferral(const Nest &nest);
  void onRefusal(const Nest &nest, Refusal refusal);
  void onRefusal(const llvm::Loop &loop, Refusal refusal);
  void onScatter(const llvm::Loop &loop);
  /// For what deferred nests cannot pass, inside a time loop.
  void onBarrier(llvm::Instruction &barrier);

private:
  void onRefusal(const llvm::DebugLoc &place, llvm::BasicBlock *block, Refusal refusal);
  template <typename Builder>
  void emit(llvm::BasicBlock *block, Builder build);

  llvm::FunctionAnalysisManager &analyses_;
  /// By their places.
  std::map<std::string, std::set<std::string>> said_;
};

} // namespace pagehint
