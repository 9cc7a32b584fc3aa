#include "os/library_calls.h"

#include "os/modules.h"
#include "support/blocks.h"
#include "support/errno_guard.h"

#include <cstdio>
#include <cstring>
#include <ostream>
#include <pagehint/hint_abi.h>
#include <sys/stat.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

/// No handle, status or time is larger.
constexpr size_t LargestObject = 256;

std::optional<AddressRange> rangeOf(uintptr_t begin, size_t count, size_t bytes) {
  const __uint128_t end = begin + __uint128_t{count} * bytes;
  return end <= AddressLimit ? std::optional(AddressRange{begin, static_cast<uintptr_t>(end)})
                             : std::nullopt;
}

/// A stream without a descriptor may call the program, and another thread may be reading a pipe.
bool isLog(FILE *stream) {
  const int descriptor = stream != nullptr ? fileno_unlocked(stream) : -1;
  struct stat status = {};
  return descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO ||
         (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode));
}

/// Any other buffer or locale than the library's own objects may call the program.
bool isLog(const std::ostream *stream) {
  const auto isStandard = [](const void *object) {
    return cxxLibrary().contains(addressOf(object));
  };
  for (; stream != nullptr; stream = stream->tie()) {
    const void *facets = nullptr;
    std::memcpy(static_cast<void *>(&facets), static_cast<const void *>(&stream->_M_getloc()),
                sizeof facets);
    if (!isStandard(stream->rdbuf()) || !isStandard(facets) ||
        stream->exceptions() != std::ios::goodbit)
      return false;
  }
  return true;
}

/// The bytes that some elements of an MPI datatype span. In C a handle is an int or a pointer,
/// which are passed alike. Fortran passes its address, and takes the error in a last argument.
std::optional<AddressRange> messageAt(uintptr_t buffer, size_t count, uintptr_t type,
                                      bool isFortran) {
  using Extent = int(uintptr_t, ptrdiff_t *, ptrdiff_t *, long *);
  const auto find = [](const char *name) { return reinterpret_cast<Extent *>(findSymbol(name)); };
  Extent *spacing = find(isFortran ? "pmpi_type_get_extent_" : "PMPI_Type_get_extent");
  Extent *span = find(isFortran ? "pmpi_type_get_true_extent_" : "PMPI_Type_get_true_extent");
  ptrdiff_t first = 0;
  ptrdiff_t step = -1;
  ptrdiff_t bytes = -1;
  long error = 0;
  if (spacing != nullptr && span != nullptr) {
    spacing(type, &first, &step, &error);
    span(type, &first, &bytes, &error);
  }
  const auto others =
      step >= 0 && bytes >= 0 ? rangeOf(buffer + first, count - 1, step) : std::nullopt;
  return others ? rangeOf(others->begin, 1, others->size() + bytes) : std::nullopt;
}

/// MPI_PROC_NULL is a macro, whose value each family of libraries has chosen for itself.
bool isNobody(int rank) {
  static const bool IsOpenMpi = findSymbol("ompi_mpi_comm_world") != nullptr;
  static const bool IsMpich = findSymbol("MPIR_Dup_fn") != nullptr;
  return (IsOpenMpi && rank == -2) || (IsMpich && rank == -1);
}

} // namespace

std::optional<LibraryUses> usesOf(std::string_view roles, const uintptr_t *arguments) {
  const ErrnoGuard errnoGuard;
  const bool isFortran = roles.front() == PAGEHINT_CALL_FORTRAN_MPI;
  const auto streamAt = [&](size_t index) {
    return static_cast<FILE *>(pointerTo(arguments[index]));
  };
  const auto numberAt = [&](size_t index) {
    return isFortran ? *static_cast<int *>(pointerTo(arguments[index]))
                     : static_cast<int>(arguments[index]);
  };
  const auto countAt = [&](size_t index) -> size_t { return std::max(numberAt(index), 0); };
  if (2 * roles.size() > LibraryUses::static_capacity ||
      (roles.front() == PAGEHINT_CALL_STDOUT && !isLog(stdout)))
    return std::nullopt;
  roles.remove_prefix(1);
  LibraryUses uses;
  for (size_t index = 0; index < roles.size(); ++index) {
    const char role = roles[index];
    const uintptr_t address = arguments[index];
    std::optional<AddressRange> range = AddressRange{};
    if ((role == 'f' && !isLog(streamAt(index))) ||
        (role == 's' && !isLog(static_cast<const std::ostream *>(pointerTo(address)))))
      return std::nullopt;
    if (role == 'b')
      range = rangeOf(address, arguments[index + 1], 1);
    else if (role == 'v')
      range = rangeOf(address, countAt(0), LargestObject);
    else if (role == 'S' || role == 'R') {
      const size_t count = countAt(roles.find('n', index));
      const uintptr_t type = arguments[roles.find('t', index)];
      if (count == 0 ||
          (roles.substr(index + 1).starts_with("ntp") && isNobody(numberAt(index + 3))))
        continue;
      range = messageAt(address, count, type, isFortran);
      // Fortran's MPI_BOTTOM stands for address 0, and looks like any other buffer.
      if (const auto absolute = isFortran ? messageAt(0, count, type, true) : std::nullopt)
        uses.push_back({*absolute, role == 'R'});
    } else if (role == 'w' || isFortran)
      range = rangeOf(address, 1, LargestObject);
    if (!range)
      return std::nullopt;
    if (!range->empty())
      uses.push_back({*range, role == 'w' || role == 'v' || role == 'R'});
  }
  return uses;
}

} // namespace pagehint::os
