// What the dynamic loader says about the program and its libraries. None of this may be asked
// while a lock is held that an allocation could need.
#pragma once

#include "support/interval.h"
#include "support/result.h"

#include <atomic>
#include <boost/container/static_vector.hpp>
#include <dlfcn.h>
#include <optional>
#include <vector>

namespace pagehint::os {

struct LoadedData {
  std::vector<AddressRange> segments;
  uint64_t changes = 0; ///< How many modules had been loaded or unloaded by then.
};

/// The whole pages of each writable segment that has at least `leastBytes` of them.
LoadedData staticData(size_t leastBytes);

/// The most that the modules' thread-local variables take in one thread.
size_t threadLocalBytes();

/// All the addresses of the module that holds an address.
AddressRange moduleAround(uintptr_t address);

/// Those of the shared C++ library. Empty if the program had none when this was first asked.
AddressRange cxxLibrary();

struct LoadedFile {
  std::string path;
  uintptr_t base; ///< What was added to the addresses in the file.
};

std::optional<LoadedFile> fileAround(uintptr_t address);

/// Whether any module was linked with a library whose name starts so.
bool isNeededByAnyModule(std::string_view library);
/// Whether a library whose soname starts so is loaded.
bool hasModuleNamed(std::string_view soname);

/// Whether any module refers to a symbol that it does not define, and whose name starts so.
bool isImportedByAnyModule(std::string_view name);

/// Asks that of several names, and looks again only once modules have been loaded.
class ImportWatch {
public:
  ImportWatch(std::initializer_list<std::string_view> names) : names_(names) {}

  bool isAnyImported();

private:
  const boost::container::static_vector<std::string_view, 4> names_;
  std::atomic<uint64_t> changesSeen_ = 0;
  std::atomic<bool> isFound_ = false;
};

/// The code of an exported function.
AddressRange codeOf(void *function);

/// The definition that the program sees, or null. It leaves no error for the program to find.
void *findSymbol(const char *name);
/// The same among one module and the libraries that it needs, which the program may not see.
void *findSymbolFrom(uintptr_t addressInModule, const char *name);

/// Loads a library for good, and finds a symbol in it.
Result<const void *> loadSymbol(const std::string &path, const char *name);

/// The function that this library's own of that name hides. Null if none comes after it.
template <typename Function>
Function *hiddenFunction(const char *name) {
  return reinterpret_cast<Function *>(dlsym(RTLD_NEXT, name));
}

} // namespace pagehint::os
