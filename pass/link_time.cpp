#include "link_time.h"

#include "page_hint_pass.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Module.h>

using namespace llvm;

namespace pagehint {
namespace {

/// A constructor in the IR could change what the optimizer makes of the program's own.
constexpr StringRef Warning = ".pushsection .init_array, \"aw\"\n"
                              ".balign 8\n"
                              ".quad pagehint_linked_without_pass\n"
                              ".popsection\n";

} // namespace

PreservedAnalyses AwaitLinkerPass::run(Module &module, ModuleAnalysisManager &) {
  if (hasRuntime(module) && !StringRef(module.getModuleInlineAsm()).contains(Warning))
    module.appendModuleInlineAsm(Warning);
  return PreservedAnalyses::all();
}

PreservedAnalyses WithdrawWarningPass::run(Module &module, ModuleAnalysisManager &) {
  SmallVector<StringRef> rest;
  StringRef(module.getModuleInlineAsm()).split(rest, Warning);
  module.setModuleInlineAsm(join(rest, ""));
  return PreservedAnalyses::all();
}

} // namespace pagehint
