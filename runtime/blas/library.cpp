#include "blas/library.h"

#include "os/loaded_module.h"
#include "os/modules.h"
#include "support/assert.h"
#include "support/units.h"

#include <fmt/core.h>
#include <tuple>

namespace pagehint::blas {
namespace {

template <typename... Parts>
Spelling::Name joined(Parts... parts) {
  Spelling::Name name{};
  char *end = name.data();
  ((end = fmt::format_to(end, "{}", parts)), ...);
  return name;
}

template <typename Function>
Function *functionAt(uintptr_t address) {
  return reinterpret_cast<Function *>(pointerTo(address));
}

/// Neither BLIS nor the reference exports its name. The first has it in its messages. The second is
/// small, and has no way to pass a call to another library.
Maker makerOf(const os::LoadedModule &module) {
  constexpr size_t LargestReference = 2 * MiB;
  if (module.hasText("libblis: "))
    return module.hasText("AOCL") ? Maker::Unknown : Maker::Blis;
  const bool isReference = module.addresses().size() < LargestReference &&
                           module.function("dcabs1_") != 0 && !module.imports("dlsym") &&
                           !module.imports("mkl_");
  return isReference ? Maker::Reference : Maker::Unknown;
}

} // namespace

Spelling::Name Spelling::fortran(std::string_view name) const {
  return joined(prefix, name, fortranSuffix);
}

Spelling::Name Spelling::fortran(Routine routine, Precision precision) const {
  return joined(prefix, letterOf(precision), signatureOf(routine).name(precision), fortranSuffix);
}

std::array<Spelling::Name, 2> Spelling::cblas(Routine routine, Precision precision) const {
  const auto with = [&](std::string_view suffix) {
    return joined(prefix, "cblas_", letterOf(precision), signatureOf(routine).name(precision),
                  suffix);
  };
  return {with(cSuffix), with(otherCSuffix)};
}

Spelling::Name Spelling::ofC(std::string_view name) const { return joined(prefix, name, cSuffix); }

void Library::reset(uintptr_t anchor, const Spelling &spelling) {
  static std::atomic<uint64_t> count = 0;
  anchor_ = anchor;
  spelling_ = &spelling;
  identity_ = ++count;
  integerBytes_ = 0;
  maker_ = std::nullopt;
  threadQuery_ = 0;
  for (auto &precisions : functions_)
    std::ranges::fill(precisions, 0);
}

/// As the loader would for the module's own calls, except that its own definition comes first.
uintptr_t Library::lookUp(const Spelling::Name &name) const {
  const uintptr_t nearest = addressOf(os::findSymbolFrom(anchor_, name.data()));
  if (os::moduleAround(anchor_).contains(nearest))
    return nearest;
  const uintptr_t global = addressOf(os::findSymbol(name.data()));
  return global != 0 ? global : nearest;
}

uintptr_t Library::blasFunction() const { return lookUp(spelling_->fortran(Landmark)); }

uintptr_t Library::find(Routine routine, Precision precision) const {
  std::atomic<uintptr_t> &slot = slotOf(routine, precision);
  if (slot == 0)
    slot = lookUp(spelling_->fortran(routine, precision));
  return slot;
}

/// Names do not tell, since some builds for 64-bit integers have the usual ones. So the library is
/// asked for the largest of a number of elements that is 2 in 32 bits, and negative in 64.
size_t Library::integerBytes() const {
  if (const uintptr_t function = integerBytes_ == 0 ? blasFunction() : 0) {
    const std::array<int32_t, 2> count{2, -1};
    const std::array<float, 2> elements{0, 1};
    const int64_t step = 1;
    const int largest = functionAt<int(const void *, const float *, const void *)>(function)(
        count.data(), elements.data(), &step);
    integerBytes_ = largest == 2 ? sizeof(int32_t) : sizeof(int64_t);
  }
  return integerBytes_;
}

Maker Library::maker() const {
  if (const std::optional<Maker> known = maker_)
    return *known;
  const uintptr_t function = blasFunction();
  Maker found = Maker::Unknown;
  if (os::findSymbolFrom(function, spelling_->ofC("openblas_get_num_threads").data()) != nullptr)
    found = Maker::OpenBlas;
  else if (const std::optional<os::LoadedModule> module = os::LoadedModule::around(function))
    found = makerOf(*module);
  maker_ = found;
  return found;
}

int Library::threads() const {
  if (maker() != Maker::OpenBlas)
    return maker() == Maker::Reference ? 1 : 0;
  if (const uintptr_t known = threadQuery_)
    return functionAt<int()>(known)();
  const uintptr_t function = blasFunction();
  const auto locate = [&](const char *name) {
    return addressOf(os::findSymbolFrom(function, name));
  };
  const auto ask = [](uintptr_t query) { return query != 0 ? functionAt<int()>(query)() : 0; };
  constexpr int UsesOpenMp = 2;
  if (ask(locate(spelling_->ofC("openblas_get_parallel").data())) != UsesOpenMp) {
    threadQuery_ = locate(spelling_->ofC("openblas_get_num_threads").data());
    return ask(threadQuery_);
  }
  // Another OpenMP library may come before the one that it was linked with.
  const auto askOpenMp = [&](const char *name) {
    const uintptr_t global = addressOf(os::findSymbol(name));
    return ask(global != 0 ? global : locate(name));
  };
  return askOpenMp("omp_in_parallel") != 0 ? 1 : askOpenMp("omp_get_max_threads");
}

/// An integer of 64 bits is also one of 32 at the same address, and a function ignores arguments
/// beyond its own. So one way of calling suits every routine.
Index Library::run(Call call) const {
  static_assert(std::endian::native == std::endian::little);
  constexpr size_t MostLetters = 4;
  std::array<uintptr_t, MostArguments + MostLetters> words{};
  words.fill(1);
  std::array<Scalar, 2> scalars{};
  storeScalar(&scalars.front(), call.precision, call.alpha);
  storeScalar(&scalars.back(), call.precision, call.beta);
  int64_t info = 0;
  const auto addressFor = [&](char role) {
    switch (role) {
    case 'A':
    case 'B':
    case 'C':
      return call.matrix(role).address;
    case 'x':
    case 'X':
      return addressOf(&scalars.front());
    case 'y':
    case 'Y':
      return addressOf(&scalars.back());
    case 'p':
      return call.pivots.address;
    case 'q':
      return call.tau;
    case 'w':
      return call.work;
    case 'i':
      return addressOf(&info);
    default:
      return isLetter(role) ? addressOf(&call.letter(role)) : addressOf(&call.integer(role));
    }
  };
  std::ranges::transform(call.signature().roles, words.begin(), addressFor);
  const uintptr_t function = find(call.routine, call.precision);
  PAGEHINT_ASSERT(function != 0);
  std::apply([&](auto... all) { functionAt<void(decltype(all)...)>(function)(all...); }, words);
  return Integers{addressOf(&info), integerBytes()}[0];
}

} // namespace pagehint::blas
