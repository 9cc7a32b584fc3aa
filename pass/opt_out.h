#pragma once

#include <llvm/IR/PassManager.h>

namespace llvm {
class Instruction;
class Loop;
} // namespace llvm

namespace pagehint {

/// Copies PAGEHINT_SKIP_FUNCTION onto the function's loops and bulk calls. It runs first, because
/// inlining keeps those marks and loses the function's own.
struct MarkSkippedPass : llvm::PassInfoMixin<MarkSkippedPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &analyses);
};

/// Whether the user has opted out for an access, whose innermost loop, if any, is `home`.
bool isSkipped(const llvm::Instruction &access, const llvm::Loop *home);

} // namespace pagehint
