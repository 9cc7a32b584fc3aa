#pragma once

namespace llvm {
class PassBuilder;
} // namespace llvm

namespace pagehint {

void registerPass(llvm::PassBuilder &builder);

} // namespace pagehint
