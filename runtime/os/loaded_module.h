#pragma once

#include "support/interval.h"

#include <link.h>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace pagehint::os {

/// The program or one of its libraries, as the dynamic loader has laid it out. Modules may not be
/// listed while a lock is held that an allocation could need.
class LoadedModule {
public:
  using Segment = ElfW(Phdr);

  /// Calls `visit(module)` for each, in the order of their loading.
  template <typename Visit>
  static void forEach(Visit visit) {
    dl_iterate_phdr(
        [](dl_phdr_info *info, size_t, void *visitor) {
          (*static_cast<Visit *>(visitor))(LoadedModule(*info));
          return 0;
        },
        &visit);
  }
  static std::optional<LoadedModule> around(uintptr_t address);
  /// How many modules have been loaded so far.
  static uint64_t loadCount();

  /// Empty for the program.
  const char *path() const { return info_.dlpi_name; }
  /// What was added to the addresses in the file.
  uintptr_t base() const { return info_.dlpi_addr; }
  /// How many modules had been loaded or unloaded when this one was listed.
  uint64_t changes() const { return info_.dlpi_adds + info_.dlpi_subs; }

  std::span<const Segment> segments() const { return {info_.dlpi_phdr, info_.dlpi_phnum}; }
  AddressRange addressesOf(const Segment &segment) const;
  AddressRange addresses() const;
  /// The part that the loader makes read-only once it has relocated it.
  AddressRange sealed() const;

  /// Whether a dynamic entry of that kind has a name that starts so.
  bool names(int tag, std::string_view start) const;
  /// Whether it refers to a symbol that it does not define, and whose name starts so.
  bool imports(std::string_view start) const;
  /// Whether the text is among its constants.
  bool hasText(std::string_view text) const;
  /// What a look-up finds for a plain function that it exports, or 0.
  uintptr_t function(std::string_view name) const;

  /// Has every later look-up of some of its functions find others in their place.
  bool redirect(std::span<const std::pair<std::string_view, uintptr_t>> functions) const;
  /// Does the same for references that are bound already. Each pair is an old and a new address.
  void rebind(std::span<const std::pair<uintptr_t, uintptr_t>> sortedFunctions) const;

private:
  using Symbol = ElfW(Sym);
  using DynamicEntry = ElfW(Dyn);

  explicit LoadedModule(const dl_phdr_info &info) : info_(info) {}

  const Segment *segmentAround(uintptr_t address) const;
  std::span<const DynamicEntry> dynamicEntries() const;
  /// The address of a table, or 0.
  uintptr_t table(int tag) const;
  template <typename Visit>
  void forEachSymbolNamed(std::string_view name, Visit visit) const;
  template <typename Visit>
  void forEachRelocation(Visit visit) const;

  dl_phdr_info info_;
};

} // namespace pagehint::os
