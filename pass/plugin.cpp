// Puts the passes into LLVM's pipeline. loader.cpp passes the entry point on.
//
// How a result rounds depends on what the optimizer inlines, unrolls and folds, and all of that
// depends on the code that it sees. So it sees the program as the plain compiler would: the early
// passes only leave marks, and those that change code come after it has finished.
#include "float_flags.h"
#include "link_time.h"
#include "llvm_adapter.h"
#include "llvm_plugin.h"
#include "opt_out.h"
#include "page_hint_pass.h"
#include "regrouping/combiner.h"
#include "regrouping/originals.h"
#include "reorder/allocator_calls.h"
#include "reorder/reorder_pass.h"
#include "reorder/thread_shares.h"
#include "stack_arrays.h"
#include "static_data.h"

#include <llvm/Passes/PassBuilder.h>

using namespace llvm;

using namespace pagehint;

namespace {

void addTransformations(ModulePassManager &passes, OptimizationLevel level) {
  ModulePassManager changes;
  if (level != OptimizationLevel::O0) {
    changes.addPass(ReorderPass());
    changes.addPass(createModuleToFunctionPassAdaptor(PageHintPass()));
    changes.addPass(createModuleToFunctionPassAdaptor(AllocatorCallsPass()));
  }
  changes.addPass(createModuleToFunctionPassAdaptor(StackArraysPass()));
  passes.addPass(WithdrawWarningPass());
  passes.addPass(KeepOriginalsPass(std::move(changes)));
  passes.addPass(FloatFlagsPass());
  passes.addPass(StaticDataPass());
}

template <typename Pass, typename Manager>
void giveName(PassBuilder &builder, StringRef name) {
  builder.registerPipelineParsingCallback(
      [name](StringRef given, Manager &passes, ArrayRef<PassBuilder::PipelineElement>) {
        if (given == name)
          passes.addPass(Pass());
        return given == name;
      });
}

void registerPasses(PassBuilder &builder) {
  standInForCombiner();
  builder.registerPipelineStartEPCallback(
      [](ModulePassManager &passes, OptimizationLevel) { passes.addPass(MarkSkippedPass()); });
  builder.registerOptimizerEarlyEPCallback(
      [](ModulePassManager &passes, OptimizationLevel, auto...) {
        passes.addPass(createModuleToFunctionPassAdaptor(ThreadSharesPass()));
      });
  builder.registerOptimizerLastEPCallback([](ModulePassManager &passes, OptimizationLevel level,
                                             auto... phase) {
    const bool awaitsLinker = level != OptimizationLevel::O0 && comesBeforeLinker(passes, phase...);
    passes.addPass(MarkOptionsPass());
    if (awaitsLinker)
      passes.addPass(AwaitLinkerPass());
    else
      addTransformations(passes, level);
  });
  builder.registerFullLinkTimeOptimizationLastEPCallback(addTransformations);

  giveName<MarkSkippedPass, ModulePassManager>(builder, "pagehint-skips");
  giveName<MarkOptionsPass, ModulePassManager>(builder, "pagehint-options");
  giveName<ThreadSharesPass, FunctionPassManager>(builder, "pagehint-shares");
  giveName<ReorderPass, ModulePassManager>(builder, "pagehint-reorder");
  giveName<PageHintPass, FunctionPassManager>(builder, PassName);
  giveName<AllocatorCallsPass, FunctionPassManager>(builder, "pagehint-allocator");
  giveName<StackArraysPass, FunctionPassManager>(builder, "pagehint-stack");
  giveName<FloatFlagsPass, ModulePassManager>(builder, "pagehint-flags");
  giveName<StaticDataPass, ModulePassManager>(builder, "pagehint-static");
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "PageHint", PAGEHINT_VERSION, registerPasses};
}
