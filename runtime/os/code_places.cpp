#include "os/code_places.h"

#include "os/files.h"
#include "os/loaded_module.h"
#include "os/modules.h"
#include "support/text.h"
#include "support/units.h"

#include <boost/container_hash/hash.hpp>
#include <fmt/core.h>
#include <pagehint/hint_abi.h>
#include <pthread.h>
#include <unistd.h>
#include <unwind.h>

namespace pagehint::os {
namespace {

std::string pathOf(const LoadedModule &module) {
  return *module.path() != 0 ? module.path() : readLink("/proc/self/exe");
}

std::string placeIn(const std::string &path, uintptr_t offset) {
  return fmt::format("{}+{:#x}", path, offset);
}

} // namespace

CodePlaces CodePlaces::now() {
  CodePlaces places;
  LoadedModule::forEach([&](const LoadedModule &module) {
    places.modules_.assign(module.addresses(), {pathOf(module), module.base()});
  });
  return places;
}

std::string CodePlaces::of(uintptr_t address) const {
  const auto *module = modules_.find({address, address + 1});
  return module != nullptr ? placeIn(module->value.path, address - module->value.base) : "";
}

std::string placesOfCallers() {
  struct Walk {
    AddressRange own;
    std::array<uintptr_t, 12> calls{};
    size_t count = 0;
  } walk{moduleAround(reinterpret_cast<uintptr_t>(&placesOfCallers))};
  _Unwind_Backtrace(
      [](_Unwind_Context *frame, void *state) {
        auto &[own, calls, count] = *static_cast<Walk *>(state);
        // A return address may belong to the next line.
        if (const uintptr_t call = _Unwind_GetIP(frame) - 1; !own.contains(call))
          calls[count++] = call;
        return count < calls.size() ? _URC_NO_REASON : _URC_END_OF_STACK;
      },
      &walk);
  std::string places;
  for (const uintptr_t call : walk.calls)
    if (const std::optional<LoadedModule> module = LoadedModule::around(call))
      places += placeIn(pathOf(*module), call - module->base()) + "\n";
  return places;
}

uint64_t hashOfCallers() {
  size_t hash = pthread_self();
  _Unwind_Backtrace(
      [](_Unwind_Context *frame, void *state) {
        boost::hash_combine(*static_cast<size_t *>(state), _Unwind_GetIP(frame));
        return _URC_NO_REASON;
      },
      &hash);
  return hash;
}

/// A tag can be any number, so it is read in a way that cannot fault.
std::string placeOfTag(int memory, uintptr_t tag) {
  constexpr size_t LongestName = 512;
  pagehint_site site{};
  if (pread(memory, &site, sizeof site,
            static_cast<off_t>(alignDown(tag, alignof(pagehint_site)))) != sizeof site ||
      site.mark != PAGEHINT_SITE_MARK)
    return fmt::format("tag {:#x}", tag);
  std::string name(LongestName, '\0');
  const ssize_t length =
      pread(memory, name.data(), name.size(), static_cast<off_t>(addressOf(site.name)));
  name.resize(std::min<size_t>(std::max<ssize_t>(length, 0), name.find('\0')));
  return name;
}

} // namespace pagehint::os
