#include "os/modules.h"

#include "os/virtual_memory.h"

#include <link.h>
#include <span>

namespace pagehint::os {
namespace {

using Segment = ElfW(Phdr);

/// Calls `visit(segments, base)` for each module.
template <typename Visit>
void forEachModule(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info *module, size_t, void *visitor) {
        (*static_cast<Visit *>(visitor))(std::span(module->dlpi_phdr, module->dlpi_phnum),
                                         module->dlpi_addr);
        return 0;
      },
      &visit);
}

AddressRange addressesOf(const Segment &segment, uintptr_t base) {
  return {base + segment.p_vaddr, base + segment.p_vaddr + segment.p_memsz};
}

} // namespace

std::vector<AddressRange> staticData(size_t leastBytes) {
  std::vector<AddressRange> found;
  forEachModule([&](std::span<const Segment> segments, uintptr_t base) {
    const auto sealed = std::ranges::find(segments, PT_GNU_RELRO, &Segment::p_type);
    for (const Segment &segment : segments) {
      AddressRange range = addressesOf(segment, base);
      // The loader makes this part read-only.
      if (sealed != segments.end() && addressesOf(*sealed, base).overlaps(range))
        range.begin = addressesOf(*sealed, base).end;
      if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) != 0 &&
          innerPages(range).size() >= leastBytes)
        found.push_back(innerPages(range));
    }
  });
  return found;
}

AddressRange moduleAround(uintptr_t address) {
  AddressRange found;
  forEachModule([&](std::span<const Segment> segments, uintptr_t base) {
    AddressRange whole{UINTPTR_MAX, 0};
    for (const Segment &segment : segments)
      if (const AddressRange range = addressesOf(segment, base); segment.p_type == PT_LOAD)
        whole = {std::min(whole.begin, range.begin), std::max(whole.end, range.end)};
    if (whole.contains(address))
      found = whole;
  });
  return found;
}

AddressRange codeOf(void *function) {
  Dl_info module{};
  void *symbol = nullptr;
  if (dladdr1(function, &module, &symbol, RTLD_DL_SYMENT) == 0 || symbol == nullptr)
    return {};
  return {addressOf(function), addressOf(function) + static_cast<ElfW(Sym) *>(symbol)->st_size};
}

} // namespace pagehint::os
