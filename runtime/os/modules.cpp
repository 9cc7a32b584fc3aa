#include "os/modules.h"

#include "os/files.h"
#include "os/loaded_module.h"
#include "os/virtual_memory.h"

namespace pagehint::os {
namespace {

template <typename Predicate>
bool anyModule(Predicate predicate) {
  bool isFound = false;
  LoadedModule::forEach(
      [&](const LoadedModule &module) { isFound = isFound || predicate(module); });
  return isFound;
}

} // namespace

LoadedData staticData(size_t leastBytes) {
  LoadedData found;
  LoadedModule::forEach([&](const LoadedModule &module) {
    found.changes = module.changes();
    for (const LoadedModule::Segment &segment : module.segments()) {
      AddressRange range = module.addressesOf(segment);
      if (segment.p_type != PT_LOAD || (segment.p_flags & PF_W) == 0)
        continue;
      if (module.sealed().overlaps(range))
        range.begin = module.sealed().end;
      if (innerPages(range).size() >= leastBytes)
        found.segments.push_back(innerPages(range));
    }
  });
  return found;
}

size_t threadLocalBytes() {
  size_t bytes = 0;
  LoadedModule::forEach([&](const LoadedModule &module) {
    for (const LoadedModule::Segment &segment : module.segments())
      bytes += segment.p_type == PT_TLS ? segment.p_memsz + segment.p_align : 0;
  });
  return bytes;
}

/// Another thread may unload the module, so its name is copied while the loader's list is locked.
std::optional<LoadedFile> fileAround(uintptr_t address) {
  std::optional<LoadedFile> found;
  LoadedModule::forEach([&](const LoadedModule &module) {
    if (module.addresses().contains(address))
      found = {module.path(), module.base()};
  });
  if (found && found->path.empty())
    found->path = readLink("/proc/self/exe");
  return found;
}

AddressRange moduleAround(uintptr_t address) {
  const std::optional<LoadedModule> module = LoadedModule::around(address);
  return module ? module->addresses() : AddressRange{};
}

void *findSymbolFrom(uintptr_t addressInModule, const char *name) {
  const std::optional<LoadedModule> module = LoadedModule::around(addressInModule);
  void *handle =
      module ? dlopen(*module->path() != 0 ? module->path() : nullptr, RTLD_LAZY | RTLD_NOLOAD)
             : nullptr;
  void *symbol = handle != nullptr ? dlsym(handle, name) : nullptr;
  if (symbol == nullptr)
    dlerror();
  // The runtime's own dlclose would look for static data that has gone, and none has.
  if (handle != nullptr)
    hiddenFunction<decltype(dlclose)>("dlclose")(handle);
  return symbol;
}

void *findSymbol(const char *name) {
  void *symbol = dlsym(RTLD_DEFAULT, name);
  if (symbol == nullptr)
    dlerror();
  return symbol;
}

AddressRange cxxLibrary() {
  static const AddressRange Addresses = [] {
    const uintptr_t flush = addressOf(findSymbol("_ZNSo5flushEv"));
    const std::optional<LoadedFile> file = fileAround(flush);
    return file && file->path.find("libstdc++.so") != std::string::npos ? moduleAround(flush)
                                                                        : AddressRange{};
  }();
  return Addresses;
}

bool isNeededByAnyModule(std::string_view library) {
  return anyModule([&](const LoadedModule &module) { return module.names(DT_NEEDED, library); });
}

bool hasModuleNamed(std::string_view soname) {
  return anyModule([&](const LoadedModule &module) { return module.names(DT_SONAME, soname); });
}

bool isImportedByAnyModule(std::string_view name) {
  return anyModule([&](const LoadedModule &module) { return module.imports(name); });
}

bool ImportWatch::isAnyImported() {
  if (const uint64_t changes = LoadedModule::loadCount(); changes != changesSeen_) {
    if (std::ranges::any_of(names_, isImportedByAnyModule))
      isFound_ = true;
    changesSeen_ = changes;
  }
  return isFound_;
}

AddressRange codeOf(void *function) {
  Dl_info module{};
  void *symbol = nullptr;
  if (dladdr1(function, &module, &symbol, RTLD_DL_SYMENT) == 0 || symbol == nullptr)
    return {};
  return {addressOf(function), addressOf(function) + static_cast<ElfW(Sym) *>(symbol)->st_size};
}

Result<const void *> loadSymbol(const std::string &path, const char *name) {
  // The loader would look for a bare name among the system's libraries.
  void *library = dlopen(absolutePath(path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (const void *symbol = library != nullptr ? dlsym(library, name) : nullptr)
    return symbol;
  const char *reason = dlerror();
  return Error{reason != nullptr ? reason : "its symbol is null"};
}

} // namespace pagehint::os
