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

using DynamicEntry = ElfW(Dyn);

std::span<const DynamicEntry> dynamicEntriesOf(std::span<const Segment> segments,
                                               const dl_phdr_info &module) {
  const auto dynamic = std::ranges::find(segments, PT_DYNAMIC, &Segment::p_type);
  if (dynamic == segments.end())
    return {};
  const std::span all(static_cast<DynamicEntry *>(pointerTo(addressesOf(*dynamic, module).begin)),
                      dynamic->p_memsz / sizeof(DynamicEntry));
  return {all.begin(), std::ranges::find(all, DT_NULL, &DynamicEntry::d_tag)};
}

/// The address of a table, or 0.
uintptr_t tableOf(int tag, std::span<const DynamicEntry> entries, const dl_phdr_info &module) {
  const auto entry = std::ranges::find(entries, tag, &DynamicEntry::d_tag);
  if (entry == entries.end())
    return 0;
  // The loader relocates this address on most processors, but not on all.
  return entry->d_un.d_ptr + (entry->d_un.d_ptr < module.dlpi_addr ? module.dlpi_addr : 0);
}

std::string_view textAt(uintptr_t address) { return static_cast<char *>(pointerTo(address)); }

/// Whether any module has a dynamic entry of that kind with a name that starts so.
bool anyModuleNames(int tag, std::string_view library) {
  bool isNamed = false;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    const std::span<const DynamicEntry> entries = dynamicEntriesOf(segments, module);
    const uintptr_t strings = tableOf(DT_STRTAB, entries, module);
    for (const DynamicEntry &entry : entries)
      isNamed |= entry.d_tag == tag && textAt(strings + entry.d_un.d_val).starts_with(library);
  });
  return isNamed;
}

/// The symbols of a name, in all its versions, by the module's GNU hash table.
std::vector<ElfW(Sym) *> symbolsNamed(std::string_view name, std::span<const DynamicEntry> entries,
                                      const dl_phdr_info &module) {
  struct Header {
    uint32_t buckets, firstSymbol, filterWords, shift;
  };
  const auto *header = static_cast<Header *>(pointerTo(tableOf(DT_GNU_HASH, entries, module)));
  if (header == nullptr)
    return {};
  auto *symbols = static_cast<ElfW(Sym) *>(pointerTo(tableOf(DT_SYMTAB, entries, module)));
  const uintptr_t strings = tableOf(DT_STRTAB, entries, module);
  const auto *buckets = static_cast<uint32_t *>(
      pointerTo(addressOf(header + 1) + header->filterWords * sizeof(ElfW(Addr))));
  const uint32_t *chains = buckets + header->buckets - header->firstSymbol;
  uint32_t hash = 5381;
  for (const char letter : name)
    hash = hash * 33 + letter;
  std::vector<ElfW(Sym) *> found;
  for (uint32_t index = buckets[hash % header->buckets]; index != 0;
       index = (chains[index] & 1) != 0 ? 0 : index + 1)
    if (textAt(strings + symbols[index].st_name) == name)
      found.push_back(&symbols[index]);
  return found;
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

bool isNeededByAnyModule(std::string_view library) { return anyModuleNames(DT_NEEDED, library); }

bool hasModuleNamed(std::string_view soname) { return anyModuleNames(DT_SONAME, soname); }

bool isImportedByAnyModule(std::string_view name) {
  bool isImported = false;
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    const std::span<const DynamicEntry> entries = dynamicEntriesOf(segments, module);
    const auto *symbols = static_cast<ElfW(Sym) *>(pointerTo(tableOf(DT_SYMTAB, entries, module)));
    const uintptr_t strings = tableOf(DT_STRTAB, entries, module);
    // Nothing says how many symbols there are, but each import has a relocation.
    for (const auto &[table, size] :
         {std::pair(DT_JMPREL, DT_PLTRELSZ), std::pair(DT_RELA, DT_RELASZ)}) {
      const auto bytes = std::ranges::find(entries, size, &DynamicEntry::d_tag);
      if (bytes == entries.end())
        continue;
      for (const Elf64_Rela &relocation :
           std::span(static_cast<Elf64_Rela *>(pointerTo(tableOf(table, entries, module))),
                     bytes->d_un.d_val / sizeof(Elf64_Rela))) {
        const ElfW(Sym) &symbol = symbols[ELF64_R_SYM(relocation.r_info)];
        isImported |=
            symbol.st_shndx == SHN_UNDEF && textAt(strings + symbol.st_name).starts_with(name);
      }
    }
  });
  return isImported;
}

bool ImportWatch::isAnyImported() {
  uint64_t changes = 0;
  dl_iterate_phdr(
      [](dl_phdr_info *module, size_t, void *count) {
        *static_cast<uint64_t *>(count) = module->dlpi_adds;
        return 1;
      },
      &changes);
  if (changes != changesSeen_) {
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

void redirectSymbols(uintptr_t addressInModule,
                     std::span<const std::pair<std::string_view, uintptr_t>> functions) {
  forEachModule([&](std::span<const Segment> segments, const dl_phdr_info &module) {
    const auto segmentAround = [&](uintptr_t address) {
      return std::ranges::find_if(segments, [&](const Segment &segment) {
        return segment.p_type == PT_LOAD && addressesOf(segment, module).contains(address);
      });
    };
    if (segmentAround(addressInModule) == segments.end())
      return;
    const std::span<const DynamicEntry> entries = dynamicEntriesOf(segments, module);
    const auto segment = segmentAround(tableOf(DT_SYMTAB, entries, module));
    if (segment == segments.end())
      return;
    // Older linkers put the symbols among the code, which must stay executable meanwhile.
    const int protection = PROT_READ | ((segment->p_flags & PF_X) != 0 ? PROT_EXEC : 0) |
                           ((segment->p_flags & PF_W) != 0 ? PROT_WRITE : 0);
    const AddressRange pages = wholePages(addressesOf(*segment, module));
    if (!protect(pages, protection | PROT_WRITE))
      return;
    for (const auto &[name, function] : functions)
      for (ElfW(Sym) * symbol : symbolsNamed(name, entries, module))
        symbol->st_value = function - module.dlpi_addr;
    protect(pages, protection);
  });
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
