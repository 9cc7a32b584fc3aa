// The runtime exports none of BLAS's names, since a configure script or a weak reference would then
// find a BLAS where there is none. Instead it changes the library's own symbols to lead here. So
// each reference still reaches the library that the loader chose for it, private or not.
#include "entry/blas_stand_ins.h"

#include "blas/cutting.h"
#include "entry/blas_calls.h"
#include "entry/runtime.h"
#include "os/loaded_module.h"
#include "os/modules.h"
#include "support/errno_guard.h"

namespace pagehint {
namespace {

using blas::Precision;
using blas::Routine;

/// A function is told nothing but its arguments, so each library needs stand-ins of its own. The
/// calls of any further library are not cut.
constexpr size_t MostLibraries = 8;

/// One name that a library may have.
struct Entry {
  Routine routine;
  Precision precision;
  BlasInterface interface;

  constexpr std::string_view roles() const { return blas::signatureOf(routine).roles; }
  /// CBLAS starts with the layout.
  constexpr size_t firstRole() const { return interface == BlasInterface::Cblas ? 1 : 0; }
  constexpr size_t argumentCount() const { return firstRole() + roles().size(); }
  constexpr char roleAt(size_t index) const {
    return index < firstRole() ? ' ' : roles()[index - firstRole()];
  }
  constexpr bool isRealAt(size_t index) const {
    const std::string_view reals = blas::isComplex(precision) ? "XY" : "xy";
    return interface == BlasInterface::Cblas && reals.find(roleAt(index)) != std::string_view::npos;
  }
};

template <typename Visit>
constexpr void forEachEntry(Visit visit) {
  for (size_t index = 0; index < blas::InterposedRoutineCount * blas::PrecisionCount; ++index) {
    const auto routine = static_cast<Routine>(index / blas::PrecisionCount);
    const auto precision = static_cast<Precision>(index % blas::PrecisionCount);
    if (blas::signatureOf(routine).name(precision).empty())
      continue;
    visit(Entry{routine, precision, BlasInterface::Fortran});
    if (blas::isLevel3(routine))
      visit(Entry{routine, precision, BlasInterface::Cblas});
  }
}

constexpr size_t EntryCount = [] {
  size_t count = 0;
  forEachEntry([&](Entry) { ++count; });
  return count;
}();

constexpr std::array<Entry, EntryCount> Entries = [] {
  std::array<Entry, EntryCount> entries{};
  size_t count = 0;
  forEachEntry([&](Entry entry) { entries[count++] = entry; });
  return entries;
}();

struct Slot {
  blas::Library library;
  std::array<uintptr_t, EntryCount> originals{};
};

constinit std::array<Slot, MostLibraries> slots;

/// A call whose sizes are all below this power of two fits under any limit.
constinit uint32_t smallSize = 512;

template <size_t Number, size_t Index>
using ParameterType = std::conditional_t<
    !Entries[Number].isRealAt(Index), uintptr_t,
    std::conditional_t<blas::isSingle(Entries[Number].precision), float, double>>;

template <size_t Number, typename = std::make_index_sequence<Entries[Number].argumentCount()>>
struct StandIn;

template <size_t Number, size_t... Index>
struct StandIn<Number, std::index_sequence<Index...>> {
  static constexpr Entry Name = Entries[Number];

  /// A small call goes on by a jump, which leaves Fortran's hidden arguments where they are.
  template <size_t Library>
  static void enter(ParameterType<Number, Index>... arguments) {
    if ((sizeIn<Index>(arguments) | ...) < smallSize)
      reinterpret_cast<decltype(enter<0>) *>(pointerTo(slots[Library].originals[Number]))(
          arguments...);
    else
      consider(arguments..., slots[Library]);
  }

  /// The lower half of an integer is enough to tell that it is not small.
  template <size_t At>
  static uint32_t sizeIn(ParameterType<Number, At> argument) {
    if constexpr (std::string_view("mnk").find(Name.roleAt(At)) == std::string_view::npos)
      return 0;
    else if constexpr (Name.interface == BlasInterface::Cblas)
      return static_cast<uint32_t>(argument);
    else
      return *static_cast<const uint32_t *>(pointerTo(argument));
  }

  [[gnu::noinline]] static void consider(ParameterType<Number, Index>... arguments,
                                         const Slot &slot) {
    const auto record = []<typename T>(T value) {
      if constexpr (std::is_floating_point_v<T>)
        return blas::Argument{.real = value};
      else
        return blas::Argument{.word = value};
    };
    const std::array all{record(arguments)...};
    // Each of Fortran's letters, of which there are four at most, has a length of 1.
    using Original = void(ParameterType<Number, Index>..., size_t, size_t, size_t, size_t);
    if (!cutBlasCall(slot.library, Name.routine, Name.precision, Name.interface, all))
      reinterpret_cast<Original *>(pointerTo(slot.originals[Number]))(arguments..., 1, 1, 1, 1);
  }
};

uintptr_t standInFor(size_t library, size_t entry) {
  return [&]<size_t... Place>(std::index_sequence<Place...>) {
    static const std::array<const void *, sizeof...(Place)> Functions{
        reinterpret_cast<const void *>(
            &StandIn<Place % EntryCount>::template enter<Place / EntryCount>)...};
    return addressOf(Functions[library * EntryCount + entry]);
  }(std::make_index_sequence<MostLibraries * EntryCount>());
}

/// Calls `visit(entry, name, function)` for each name that the module has in this spelling.
template <typename Visit>
void forEachExport(const os::LoadedModule &module, const blas::Spelling &spelling, Visit visit) {
  // A program may have a routine of its own that only shares a name with one of these.
  const auto has = [&](std::string_view name) {
    return module.function(spelling.fortran(name).data()) != 0;
  };
  if (!has(blas::Landmark) && !has("slaswp"))
    return;
  for (size_t number = 0; number < EntryCount; ++number) {
    const auto [routine, precision, interface] = Entries[number];
    const std::array names = interface == BlasInterface::Cblas
                                 ? spelling.cblas(routine, precision)
                                 : std::array{spelling.fortran(routine, precision),
                                              spelling.fortran(routine, precision)};
    for (const blas::Spelling::Name &name : names)
      if (const uintptr_t function = module.function(name.data())) {
        visit(number, name, function);
        break;
      }
  }
}

/// The slots of libraries that have been unloaded are free again.
std::optional<size_t> findFreeSlot() {
  std::array<bool, MostLibraries> isTaken{};
  os::LoadedModule::forEach([&](const os::LoadedModule &module) {
    for (const blas::Spelling &spelling : blas::Spellings)
      forEachExport(module, spelling, [&](size_t entry, const auto &, uintptr_t function) {
        for (size_t library = 0; library < MostLibraries; ++library)
          isTaken[library] |= function == standInFor(library, entry);
      });
  });
  const size_t first = std::ranges::find(isTaken, false) - isTaken.begin();
  return first < MostLibraries ? std::optional(first) : std::nullopt;
}

using Replacements = std::vector<std::pair<uintptr_t, uintptr_t>>;

void standInFor(const os::LoadedModule &module, const blas::Spelling &spelling,
                Replacements &replacements) {
  std::vector<std::tuple<size_t, blas::Spelling::Name, uintptr_t>> exports;
  forEachExport(module, spelling, [&](size_t entry, const auto &name, uintptr_t function) {
    if (module.addresses().contains(function))
      exports.emplace_back(entry, name, function);
  });
  const std::optional<size_t> library = exports.empty() ? std::nullopt : findFreeSlot();
  if (!library)
    return;
  Slot &slot = slots[*library];
  slot.library.reset(module.addresses().begin, spelling);
  slot.originals = {};
  std::vector<std::pair<std::string_view, uintptr_t>> names;
  for (const auto &[entry, name, function] : exports) {
    slot.originals[entry] = function;
    if (Entries[entry].interface == BlasInterface::Fortran)
      slot.library.define(Entries[entry].routine, Entries[entry].precision, function);
    names.emplace_back(name.data(), standInFor(*library, entry));
  }
  if (module.redirect(names))
    for (const auto &[entry, name, function] : exports)
      replacements.emplace_back(function, standInFor(*library, entry));
}

} // namespace

void standInForBlas() {
  static uint64_t modulesSeen = 0;
  const uint64_t loaded = os::LoadedModule::loadCount();
  const uint64_t newCount = loaded - std::exchange(modulesSeen, loaded);
  if (newCount == 0 || Runtime::cutting() == Cutting::Off)
    return;
  const ErrnoGuard errnoGuard;
  // A handler might otherwise wait for the runtime's heap while this thread has it.
  const os::SignalsBlocked noHandler;
  smallSize = blas::isCuttingForced() ? 0 : smallSize;
  size_t remaining = 0;
  os::LoadedModule::forEach([&](const os::LoadedModule &) { ++remaining; });
  Replacements replacements;
  os::LoadedModule::forEach([&](const os::LoadedModule &module) {
    if (remaining-- <= newCount)
      for (const blas::Spelling &spelling : blas::Spellings)
        standInFor(module, spelling, replacements);
  });
  if (replacements.empty())
    return;
  std::ranges::sort(replacements);
  os::LoadedModule::forEach([&](const os::LoadedModule &module) { module.rebind(replacements); });
}

} // namespace pagehint

using namespace pagehint;

/// R asks this where `dgemm_` lies, to report which BLAS it uses.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" PAGEHINT_API int dladdr(const void *address, Dl_info *info) noexcept {
  for (size_t library = 0; library < MostLibraries; ++library)
    for (size_t entry = 0; entry < EntryCount && slots[library].library.identity() != 0; ++entry)
      if (standInFor(library, entry) == addressOf(address))
        address = pointerTo(slots[library].originals[entry]);
  void *module = nullptr;
  return dladdr1(address, info, &module, RTLD_DL_LINKMAP);
}
