// Puts the passes into LLVM's pipeline. loader.cpp passes the entry point on.
#include "llvm_plugin.h"
#include "opt_out.h"
#include "page_hint_pass.h"
#include "reorder/reorder_pass.h"
#include "stack_arrays.h"
#include "static_data.h"

#include <llvm/Analysis/GlobalsModRef.h>
#include <llvm/Passes/PassBuilder.h>

using namespace llvm;

using namespace pagehint;

namespace {

void registerPass(PassBuilder &builder) {
  builder.registerPipelineStartEPCallback(
      [](ModulePassManager &passes, OptimizationLevel) { passes.addPass(MarkSkippedPass()); });
  // At these two points loops are inlined and simplified, but neither vectorized nor unrolled.
  builder.registerOptimizerEarlyEPCallback(
      [](ModulePassManager &passes, OptimizationLevel level, auto...) {
        if (level == OptimizationLevel::O0)
          return;
        passes.addPass(ReorderPass());
        // Calls into the runtime may now touch the module's variables.
        passes.addPass(RecomputeGlobalsAAPass());
      });
  builder.registerVectorizerStartEPCallback([](FunctionPassManager &passes, OptimizationLevel) {
    passes.addPass(PageHintPass(PageHintPass::Place::BeforeVectorizer));
  });
  // For postponed loops, and for ThinLTO, which stops short of that point.
  builder.registerOptimizerLastEPCallback(
      [](ModulePassManager &passes, OptimizationLevel, auto...) {
        passes.addPass(createModuleToFunctionPassAdaptor(PageHintPass(PageHintPass::Place::Last)));
        passes.addPass(createModuleToFunctionPassAdaptor(StackArraysPass()));
        passes.addPass(StaticDataPass());
      });
  builder.registerPipelineParsingCallback(
      [](StringRef name, FunctionPassManager &passes, ArrayRef<PassBuilder::PipelineElement>) {
        if (name != PassName)
          return false;
        passes.addPass(PageHintPass(PageHintPass::Place::Last));
        return true;
      });
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "PageHint", PAGEHINT_VERSION, registerPass};
}
