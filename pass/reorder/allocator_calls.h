// The runtime has twins of malloc and free. But hints and discards need to see where an array comes
// from and where it goes, so those calls are sent to the twins last of all. Until then each has a
// barrier before it.
#pragma once

#include <llvm/IR/InstrTypes.h>
#include <llvm/IR/PassManager.h>

namespace pagehint {

void callTwinLater(llvm::CallBase &call);

struct AllocatorCallsPass : llvm::PassInfoMixin<AllocatorCallsPass> {
  static llvm::PreservedAnalyses run(llvm::Function &function, llvm::FunctionAnalysisManager &);
  /// Copies of functions may be left unoptimized.
  static bool isRequired() { return true; }
};

} // namespace pagehint
