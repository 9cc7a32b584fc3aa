// The entry points: -fpass-plugin and opt call one, and -fplugin merely loads the file.
#include "clang_action.h"
#include "opt_out.h"
#include "page_hint_pass.h"
#include "static_data.h"

#include <dlfcn.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Passes/PassPlugin.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>

using namespace llvm;

using namespace pagehint;

namespace {

void registerPass(PassBuilder &builder) {
  builder.registerPipelineStartEPCallback(
      [](ModulePassManager &passes, OptimizationLevel) { passes.addPass(MarkSkippedPass()); });
  // Here loops are inlined and simplified, but neither vectorized nor unrolled.
  builder.registerVectorizerStartEPCallback(
      [](FunctionPassManager &passes, OptimizationLevel) { passes.addPass(PageHintPass()); });
  // ThinLTO stops short of that point, and its linker does not have the plugin.
  builder.registerOptimizerLastEPCallback([](ModulePassManager &passes, OptimizationLevel) {
    passes.addPass(createModuleToFunctionPassAdaptor(PageHintPass()));
    passes.addPass(StaticDataPass());
  });
  builder.registerPipelineParsingCallback(
      [](StringRef name, FunctionPassManager &passes, ArrayRef<PassBuilder::PipelineElement>) {
        if (name != PassName)
          return false;
        passes.addPass(PageHintPass());
        return true;
      });
}

/// The part that needs clang's symbols is a file of its own, so that opt and flang can load this.
[[gnu::constructor]] void registerWithClang() {
  Dl_info self{};
  SmallString<256> path;
  if (dlsym(RTLD_DEFAULT, "_ZTVN5clang15PluginASTActionE") == nullptr ||
      dladdr(reinterpret_cast<void *>(registerPass), &self) == 0 ||
      sys::fs::real_path(self.dli_fname, path))
    return;
  sys::path::remove_filename(path);
  sys::path::append(path, "PageHintClang.so");
  if (void *library = dlopen(path.c_str(), RTLD_NOW))
    reinterpret_cast<decltype(&pagehintAddClangAction)>(dlsym(library, "pagehintAddClangAction"))(
        registerPass);
  else
    errs() << "pagehint: -fplugin needs PageHintClang.so beside PageHint.so: " << dlerror() << "\n";
}

} // namespace

extern "C" PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "PageHint", PAGEHINT_VERSION, registerPass};
}
