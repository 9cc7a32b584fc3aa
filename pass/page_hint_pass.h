#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// The name for opt's -passes and for clang's -Rpass.
inline constexpr const char *PassName = "pagehint";

/// Marks a function as seen. The pass is registered at two points, and may be loaded by two flags.
inline constexpr const char *DoneAttribute = "pagehint-done";

/// Inserts prefetch and release hints into a function's loops.
class PageHintPass : public llvm::PassInfoMixin<PageHintPass> {
public:
  enum class Place : uint8_t { BeforeVectorizer, Last };

  explicit PageHintPass(Place place) : place_(place) {}

  llvm::PreservedAnalyses run(llvm::Function &function,
                              llvm::FunctionAnalysisManager &analyses) const;

private:
  Place place_;
};

/// Whether the user lets contents be dropped on the compiler's proof.
bool mayDiscard();

/// The same command line also compiles the device half of offloaded code, which has no runtime.
bool hasRuntime(const llvm::Module &module);

} // namespace pagehint
