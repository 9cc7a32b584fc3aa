// madvise, under which scratch must behave as the private memory that it stands for.
#include "memory/program_mappings.h"

#include "os/virtual_memory.h"
#include "store/fault_advice.h"

#include <cstring>

namespace pagehint {

int ProgramMappings::advise(void *address, size_t length, int advice) {
  const AddressRange range = pagesOf(address, length);
  const auto takesIt = [](const auto &scratch) {
    return takesFaultAdvice(scratch.value.reservation.region());
  };
  if (advice == MADV_HUGEPAGE)
    return std::ranges::all_of(table_.all<home::Scratch>(range), takesIt)
               ? os::madviseForProgram(address, length, advice)
               : 0;
  if (isAboutOrder(advice)) {
    const int result = os::madviseForProgram(address, length, advice);
    const ErrnoGuard errnoGuard;
    if (result == 0)
      table_.expectRandomAccess(range, advice == MADV_RANDOM);
    return result;
  }
  const auto refuse = [] {
    errno = EINVAL;
    return -1;
  };
  if (needsOrdinaryMemory(advice) && !space_.keepInMemory(range))
    return refuse();
  if (!space_.hasScratchIn(range))
    return os::madviseForProgram(address, length, advice);
  // The kernel refuses MADV_REMOVE for private memory.
  if (advice == MADV_REMOVE)
    return refuse();
  // It refuses MADV_FREE for a file, and zeroing at once is one of its allowed outcomes.
  const int result =
      os::madviseForProgram(address, length, advice == MADV_FREE ? MADV_DONTNEED : advice);
  // Locked memory keeps its contents. ENOMEM says only that the range has gaps.
  const int error = result == 0 ? 0 : errno;
  if ((error == 0 || error == ENOMEM) && !resetScratch(range))
    return refuse();
  errno = error;
  return result;
}

/// For scratch that another process may be mapping, which must then stay as it is.
bool ProgramMappings::resetToOrdinary(AddressRange range, std::optional<uintptr_t> source) {
  const std::vector<os::Mapping> mappings = os::readMappings(range);
  if (mappings.empty() ||
      !table_.rehome(range, home::Ordinary(), [&] { return os::replaceWithOrdinary(range); }))
    return false;
  if (source && os::prefaultForReading(range.movedBy(*source - range.begin)))
    std::memcpy(pointerTo(range.begin), pointerTo(*source), range.size());
  return std::ranges::all_of(mappings, [](const os::Mapping &mapping) {
    return os::protect(mapping.range, mapping.protection);
  });
}

/// Does to scratch what MADV_DONTNEED does to private memory.
bool ProgramMappings::resetScratch(AddressRange range) {
  bool succeeded = true;
  const auto reset = [&](AddressRange part, std::optional<uintptr_t> source) {
    succeeded &= part.empty() || (table_.hasCopyOnWrite(part) ? resetToOrdinary(part, source)
                                                              : space_.scratch.reset(part, source));
  };
  for (const auto &run : table_.all<home::Scratch>(range)) {
    AddressRange rest = run.range;
    for (const auto &[copy, distance] : table_.all(&Record::original, rest)) {
      reset({std::exchange(rest.begin, copy.end), copy.begin}, std::nullopt);
      reset(copy, copy.begin + distance.value_or(0));
    }
    reset(rest, std::nullopt);
  }
  return succeeded;
}

} // namespace pagehint
