#pragma once

namespace llvm {
class PassBuilder;
} // namespace llvm

/// Makes clang call `registerPass` for each file that it compiles.
extern "C" void pagehintAddClangAction(void (*registerPass)(llvm::PassBuilder &));
