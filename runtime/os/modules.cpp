#include "os/modules.h"

#include "os/files.h"
#include "os/virtual_memory.h"

#include <link.h>
#include <span>

namespace pagehint::os {
namespace {

using Segment = ElfW(Phdr);

/// Calls `visit(segments, module)` for each module.
template <typename Visit>
void forEachModule(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info *module, size_t, void *visitor) {
        (*static_cast<Visit *>(visitor))(std::span(module->dlpi_phdr, module->dlpi_phnum), *module);
        return 0;
      },
      &visit);
}

AddressRange addressesOf(const Segment &segment, const dl_phdr_info &module) {
  return AddressRange{0, segment.p_memsz}.movedBy(module.dlpi_addr + segment.p_vaddr);
}

/// Whether any module has a dynamic entry of that kind with a name that starts so.
bool anyModuleNames(int tag, std::string_view library) {
  bool isNamed = false;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    const auto dynamic = std::ranges::find(segments, PT_DYNAMIC, &Segment::p_type);
    if (dynamic == segments.end())
      return;
    using Entry = ElfW(Dyn);
    const std::span entries(static_cast<Entry *>(pointerTo(addressesOf(*dynamic, module).begin)),
                            dynamic->p_memsz / sizeof(Entry));
    const auto table = std::ranges::find(entries, DT_STRTAB, &Entry::d_tag);
    for (auto entry = entries.begin(); table != entries.end() && entry->d_tag != DT_NULL; ++entry) {
      // The loader relocates this address on most processors, but not on all.
      const uintptr_t strings =
          table->d_un.d_ptr + (table->d_un.d_ptr < module.dlpi_addr ? module.dlpi_addr : 0);
      isNamed |= entry->d_tag == tag &&
                 std::string_view(static_cast<char *>(pointerTo(strings + entry->d_un.d_val)))
                     .starts_with(library);
    }
  });
  return isNamed;
}

} // namespace

LoadedData staticData(size_t leastBytes) {
  LoadedData found;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    found.changes = module.dlpi_adds + module.dlpi_subs;
    const auto sealed = std::ranges::find(segments, PT_GNU_RELRO, &Segment::p_type);
    for (const Segment &segment : segments) {
      AddressRange range = addressesOf(segment, module);
      // The loader makes this part read-only.
      if (sealed != segments.end() && addressesOf(*sealed, module).overlaps(range))
        range.begin = addressesOf(*sealed, module).end;
      if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) != 0 &&
          innerPages(range).size() >= leastBytes)
        found.segments.push_back(innerPages(range));
    }
  });
  return found;
}

size_t threadLocalBytes() {
  size_t bytes = 0;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &) {
    for (const Segment &segment : segments)
      bytes += segment.p_type == PT_TLS ? segment.p_memsz + segment.p_align : 0;
  });
  return bytes;
}

std::optional<LoadedFile> fileAround(uintptr_t address) {
  std::optional<LoadedFile> found;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    for (const Segment &segment : segments)
      if (segment.p_type == PT_LOAD && addressesOf(segment, module).contains(address))
        found = {module.dlpi_name, module.dlpi_addr};
  });
  if (found && found->path.empty())
    found->path = readLink("/proc/self/exe");
  return found;
}

AddressRange moduleAround(uintptr_t address) {
  AddressRange found;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    AddressRange whole{UINTPTR_MAX, 0};
    for (const Segment &segment : segments)
      if (const AddressRange range = addressesOf(segment, module); segment.p_type == PT_LOAD)
        whole = {std::min(whole.begin, range.begin), std::max(whole.end, range.end)};
    if (whole.contains(address))
      found = whole;
  });
  return found;
}

bool isNeededByAnyModule(std::string_view library) { return anyModuleNames(DT_NEEDED, library); }

bool hasModuleNamed(std::string_view soname) { return anyModuleNames(DT_SONAME, soname); }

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
