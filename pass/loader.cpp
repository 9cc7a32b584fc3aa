// PageHint.so. It uses nothing of LLVM's, so any compiler can load it and be told that it is the
// wrong one. The right one gets the pass itself, from the files beside this.
#include "clang_action.h"
#include "llvm_plugin.h"

#include <cstdio>
#include <cstdlib>
#include <dlfcn.h>
#include <string>

namespace {

constinit llvm::PassPluginLibraryInfo pluginInfo{};

[[noreturn]] void refuse(const std::string &reason) {
  fprintf(stderr, "pagehint: %s\n", reason.c_str());
  _Exit(EXIT_FAILURE);
}

template <typename Function>
Function *functionIn(void *library, const char *name) {
  return reinterpret_cast<Function *>(dlsym(library, name));
}

/// Null if it cannot be loaded.
void *loadSibling(const char *name, int flags) {
  Dl_info self{};
  dladdr(&pluginInfo, &self);
  char *resolved = realpath(self.dli_fname, nullptr);
  const std::string path = resolved != nullptr ? resolved : self.dli_fname;
  free(resolved);
  return dlopen((path.substr(0, path.rfind('/') + 1) + name).c_str(), flags);
}

[[noreturn]] void refuseVersion(const std::string &found) {
  const std::string own = std::to_string(LLVM_VERSION_MAJOR);
  refuse("this plugin is for LLVM " + own + ", and the compiler has " + found +
         "; use pagehint-cc, or clang-" + own);
}

void *loadPass() {
  unsigned major = 0;
  if (auto *getVersion =
          functionIn<void(unsigned *, unsigned *, unsigned *)>(RTLD_DEFAULT, "LLVMGetVersion"))
    getVersion(&major, nullptr, nullptr);
  if (major != 0 && major != LLVM_VERSION_MAJOR)
    refuseVersion("LLVM " + std::to_string(major));
  // One that cannot say is older than 16, or linked statically. It must then have every symbol.
  if (void *library = loadSibling("PageHintPass.so", major != 0 ? RTLD_LAZY : RTLD_NOW))
    return library;
  const std::string cause = dlerror();
  if (major == 0 && cause.find("undefined symbol") != std::string::npos)
    refuseVersion("another version");
  refuse("PageHint.so needs PageHintPass.so beside it, and the LLVM that it was built for: " +
         cause);
}

/// -fplugin only loads the file, and the pass's options must be known before they are parsed.
[[gnu::constructor]] void load() {
  pluginInfo = functionIn<decltype(llvmGetPassPluginInfo)>(loadPass(), "llvmGetPassPluginInfo")();
  // opt and flang lack the symbols that the part for clang needs.
  if (dlsym(RTLD_DEFAULT, "_ZTVN5clang15PluginASTActionE") == nullptr)
    return;
  void *forClang = loadSibling("PageHintClang.so", RTLD_NOW);
  if (forClang == nullptr)
    refuse(std::string("PageHint.so needs PageHintClang.so beside it: ") + dlerror());
  functionIn<decltype(pagehintAddClangAction)>(forClang, "pagehintAddClangAction")(
      pluginInfo.RegisterPassBuilderCallbacks);
}

} // namespace

extern "C" llvm::PassPluginLibraryInfo llvmGetPassPluginInfo() { return pluginInfo; }
