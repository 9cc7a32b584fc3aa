#include "os/loaded_module.h"

#include "os/virtual_memory.h"
#include "support/units.h"

#include <atomic>
#include <cstring>

namespace pagehint::os {
namespace {

std::string_view textAt(uintptr_t address) { return static_cast<char *>(pointerTo(address)); }

} // namespace

std::optional<LoadedModule> LoadedModule::around(uintptr_t address) {
  std::optional<LoadedModule> found;
  forEach([&](const LoadedModule &module) {
    if (module.addresses().contains(address))
      found = module;
  });
  return found;
}

uint64_t LoadedModule::loadCount() {
  uint64_t count = 0;
  dl_iterate_phdr(
      [](dl_phdr_info *info, size_t, void *result) {
        *static_cast<uint64_t *>(result) = info->dlpi_adds;
        return 1;
      },
      &count);
  return count;
}

AddressRange LoadedModule::addressesOf(const Segment &segment) const {
  return AddressRange{0, segment.p_memsz}.movedBy(base() + segment.p_vaddr);
}

AddressRange LoadedModule::addresses() const {
  AddressRange whole{UINTPTR_MAX, 0};
  for (const Segment &segment : segments())
    if (segment.p_type == PT_LOAD)
      whole = whole.hullWith(addressesOf(segment));
  return whole;
}

AddressRange LoadedModule::sealed() const {
  const std::span all = segments();
  const auto segment = std::ranges::find(all, PT_GNU_RELRO, &Segment::p_type);
  return segment != all.end() ? addressesOf(*segment) : AddressRange{};
}

const LoadedModule::Segment *LoadedModule::segmentAround(uintptr_t address) const {
  for (const Segment &segment : segments())
    if (segment.p_type == PT_LOAD && addressesOf(segment).contains(address))
      return &segment;
  return nullptr;
}

std::span<const LoadedModule::DynamicEntry> LoadedModule::dynamicEntries() const {
  const std::span all = segments();
  const auto dynamic = std::ranges::find(all, PT_DYNAMIC, &Segment::p_type);
  if (dynamic == all.end())
    return {};
  const std::span entries(static_cast<DynamicEntry *>(pointerTo(addressesOf(*dynamic).begin)),
                          dynamic->p_memsz / sizeof(DynamicEntry));
  return {entries.begin(), std::ranges::find(entries, DT_NULL, &DynamicEntry::d_tag)};
}

uintptr_t LoadedModule::table(int tag) const {
  const std::span entries = dynamicEntries();
  const auto entry = std::ranges::find(entries, tag, &DynamicEntry::d_tag);
  if (entry == entries.end())
    return 0;
  // The loader relocates this address on most processors, but not on all.
  return entry->d_un.d_ptr + (entry->d_un.d_ptr < base() ? base() : 0);
}

/// Finds it in all its versions, by the GNU hash table.
template <typename Visit>
void LoadedModule::forEachSymbolNamed(std::string_view name, Visit visit) const {
  struct Header {
    uint32_t buckets, firstSymbol, filterWords, shift;
  };
  const auto *header = static_cast<Header *>(pointerTo(table(DT_GNU_HASH)));
  if (header == nullptr || header->buckets == 0)
    return;
  auto *symbols = static_cast<Symbol *>(pointerTo(table(DT_SYMTAB)));
  const uintptr_t strings = table(DT_STRTAB);
  const auto *buckets = static_cast<uint32_t *>(
      pointerTo(addressOf(header + 1) + header->filterWords * sizeof(ElfW(Addr))));
  const uint32_t *chains = buckets + header->buckets - header->firstSymbol;
  uint32_t hash = 5381;
  for (const char letter : name)
    hash = hash * 33 + letter;
  for (uint32_t index = buckets[hash % header->buckets]; index != 0;
       index = (chains[index] & 1) != 0 ? 0 : index + 1)
    if ((chains[index] | 1) == (hash | 1) && textAt(strings + symbols[index].st_name) == name)
      visit(symbols[index]);
}

/// Calls `visit(place, symbol)`.
template <typename Visit>
void LoadedModule::forEachRelocation(Visit visit) const {
  const std::span entries = dynamicEntries();
  const auto *symbols = static_cast<Symbol *>(pointerTo(table(DT_SYMTAB)));
  for (const auto &[tag, size] : {std::pair(DT_JMPREL, DT_PLTRELSZ), std::pair(DT_RELA, DT_RELASZ)})
    if (const auto bytes = std::ranges::find(entries, size, &DynamicEntry::d_tag);
        bytes != entries.end())
      for (const Elf64_Rela &relocation :
           std::span(static_cast<Elf64_Rela *>(pointerTo(table(tag))),
                     bytes->d_un.d_val / sizeof(Elf64_Rela)))
        if (const size_t index = ELF64_R_SYM(relocation.r_info); index != STN_UNDEF)
          visit(base() + relocation.r_offset, symbols[index]);
}

bool LoadedModule::names(int tag, std::string_view start) const {
  const uintptr_t strings = table(DT_STRTAB);
  return std::ranges::any_of(dynamicEntries(), [&](const DynamicEntry &entry) {
    return entry.d_tag == tag && textAt(strings + entry.d_un.d_val).starts_with(start);
  });
}

/// Nothing says how many symbols there are, but each import has a relocation.
bool LoadedModule::imports(std::string_view start) const {
  const uintptr_t strings = table(DT_STRTAB);
  bool isImported = false;
  forEachRelocation([&](uintptr_t, const Symbol &symbol) {
    isImported |=
        symbol.st_shndx == SHN_UNDEF && textAt(strings + symbol.st_name).starts_with(start);
  });
  return isImported;
}

bool LoadedModule::hasText(std::string_view text) const {
  return std::ranges::any_of(segments(), [&](const Segment &segment) {
    return segment.p_type == PT_LOAD && (segment.p_flags & (PF_R | PF_W)) == PF_R &&
           memmem(pointerTo(addressesOf(segment).begin), segment.p_filesz, text.data(),
                  text.size()) != nullptr;
  });
}

uintptr_t LoadedModule::function(std::string_view name) const {
  uintptr_t found = 0;
  forEachSymbolNamed(name, [&](const Symbol &symbol) {
    if (symbol.st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol.st_info) == STT_FUNC)
      found = base() + symbol.st_value;
  });
  return found;
}

bool LoadedModule::redirect(
    std::span<const std::pair<std::string_view, uintptr_t>> functions) const {
  const Segment *segment = segmentAround(table(DT_SYMTAB));
  if (segment == nullptr)
    return false;
  // Older linkers put the symbols among the code, which must stay executable meanwhile.
  const int protection = PROT_READ | ((segment->p_flags & PF_X) != 0 ? PROT_EXEC : 0) |
                         ((segment->p_flags & PF_W) != 0 ? PROT_WRITE : 0);
  const AddressRange pages = wholePages(addressesOf(*segment));
  if (!protect(pages, protection | PROT_WRITE))
    return false;
  for (const auto &function : functions)
    forEachSymbolNamed(function.first,
                       [&](Symbol &symbol) { symbol.st_value = function.second - base(); });
  protect(pages, protection);
  return true;
}

void LoadedModule::rebind(std::span<const std::pair<uintptr_t, uintptr_t>> sortedFunctions) const {
  // The loader leaves a last page that is only partly to be sealed as it is.
  const AddressRange sealedPages{wholePages(sealed()).begin, alignDown(sealed().end, pageBytes())};
  bool isUnsealed = false;
  forEachRelocation([&](uintptr_t place, const Symbol &symbol) {
    const int type = ELF64_ST_TYPE(symbol.st_info);
    const Segment *segment = segmentAround(place);
    if ((type != STT_FUNC && type != STT_NOTYPE) || place % sizeof place != 0 ||
        segment == nullptr || (segment->p_flags & PF_W) == 0)
      return;
    const std::atomic_ref reference(*static_cast<uintptr_t *>(pointerTo(place)));
    const auto found = std::ranges::lower_bound(sortedFunctions, std::pair(reference.load(), 0UL));
    if (found == sortedFunctions.end() || found->first != reference)
      return;
    if (!sealedPages.contains(place) || isUnsealed ||
        (isUnsealed = protect(sealedPages, ReadWrite)))
      reference = found->second;
  });
  if (isUnsealed)
    protect(sealedPages, PROT_READ);
}

} // namespace pagehint::os
