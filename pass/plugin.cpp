// The entry point for -fpass-plugin and opt.
#include "plugin.h"

#include "page_hint_pass.h"

#include <llvm/Passes/PassBuilder.h>
#include <llvm/Passes/PassPlugin.h>

using namespace llvm;

void pagehint::registerPass(PassBuilder &builder) {
  // Here loops are inlined and simplified, but neither vectorized nor unrolled.
  builder.registerVectorizerStartEPCallback(
      [](FunctionPassManager &passes, OptimizationLevel) { passes.addPass(PageHintPass()); });
  // ThinLTO stops short of that point, and its linker does not have the plugin.
  builder.registerOptimizerLastEPCallback([](ModulePassManager &passes, OptimizationLevel) {
    passes.addPass(createModuleToFunctionPassAdaptor(PageHintPass()));
  });
  builder.registerPipelineParsingCallback(
      [](StringRef name, FunctionPassManager &passes, ArrayRef<PassBuilder::PipelineElement>) {
        if (name != PassName)
          return false;
        passes.addPass(PageHintPass());
        return true;
      });
}

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "PageHint", PAGEHINT_VERSION, pagehint::registerPass};
}
