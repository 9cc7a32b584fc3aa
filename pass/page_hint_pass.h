#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// The name for opt's -passes and for clang's -Rpass.
inline constexpr const char *PassName = "pagehint";

/// Marks a function as seen. The plugin may be loaded by two flags.
inline constexpr const char *DoneAttribute = "pagehint-done";

/// Marks a function whose arrays on the stack have been seen to.
inline constexpr const char *StackAttribute = "pagehint-stack";

/// Marks a function that is kept only to see how the plain compiler would round.
inline constexpr const char *OriginalAttribute = "pagehint-original";

/// Marks a function that runs bands of a nest, which only its offer refers to.
inline constexpr const char *BandAttribute = "pagehint-band";

/// Marks a function that offers a nest, and returns zeros if its caller must run that.
inline constexpr const char *OfferAttribute = "pagehint-offer";

/// Marks a function that may be entered while nests wait.
inline constexpr const char *CrossedAttribute = "pagehint-crossed";

/// Inserts prefetch and release hints into a function's loops.
struct PageHintPass : llvm::PassInfoMixin<PageHintPass> {
  static llvm::PreservedAnalyses run(llvm::Function &function,
                                     llvm::FunctionAnalysisManager &analyses);
};

/// Whether a sanitizer has yet to add its checks.
bool isSanitized(const llvm::Function &function);

/// The same command line also compiles the device half of offloaded code, which has no runtime.
bool hasRuntime(const llvm::Module &module);

} // namespace pagehint
