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

/// Does the same for the options that turn a feature off for a file. They do not reach the linker.
struct MarkOptionsPass : llvm::PassInfoMixin<MarkOptionsPass> {
  static llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &analyses);
};

/// Without hints there is neither of the others.
enum class Feature : uint8_t { Hints, Discards, Reordering };

/// Whether the user has opted out for an instruction, whose innermost loop, if any, is `home`.
bool isTurnedOff(Feature feature, const llvm::Instruction &instruction, const llvm::Loop *home);

} // namespace pagehint
