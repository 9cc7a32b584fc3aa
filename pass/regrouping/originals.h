// Under -ffast-math the code generator's machine combiner regroups sums and products, so that the
// operand which arrives last is used last. When each arrives depends on the address arithmetic and
// the blocks around it, and so on every hint that is added and every copy that is made.
//
// So that is decided once, on the function as the optimizer left it. Each such operation gets a
// number, and the module keeps the original beside the changed function. combiner.h has the rest.
#pragma once

#include <llvm/IR/PassManager.h>

namespace pagehint {

/// Runs passes, and keeps the original of each function with such operations that they change.
class KeepOriginalsPass : public llvm::PassInfoMixin<KeepOriginalsPass> {
public:
  explicit KeepOriginalsPass(llvm::ModulePassManager passes) : passes_(std::move(passes)) {}

  llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &analyses);
  static bool isRequired() { return true; }

private:
  llvm::ModulePassManager passes_;
};

/// Strength reduction depends on the order of each value's uses, so this copy keeps that as well.
llvm::Function *cloneExactly(llvm::Function &function);

/// An original is never emitted.
bool isOriginal(const llvm::Function &function);

/// Removes the marks of an original, and the numbers of the operations.
void forgetOriginal(llvm::Function &function);

/// It is the same for an operation of an original and for all copies of that. Others have 0.
uint64_t operationNumberOf(const llvm::Instruction &instruction);

} // namespace pagehint
