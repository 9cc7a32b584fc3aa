#include "os/code_places.h"

#include "os/files.h"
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

std::string placeOfCode(uintptr_t address) {
  const std::optional<LoadedFile> file = fileAround(address);
  return file ? fmt::format("{}+{:#x}", file->path, address - file->base) : "";
}

std::string placesOfCallers() {
  struct Walk {
    AddressRange own;
    std::array<uintptr_t, 8> calls{};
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
    if (const std::string place = placeOfCode(call); !place.empty())
      places += place + "\n";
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

std::optional<Sleep> sleepOfMainThread() {
  // "running", or a call's number or -1, and last of all the instruction's address.
  const std::string call = readFile("/proc/self/syscall").value_or("");
  const size_t last = call.rfind(' ');
  if (last == std::string::npos)
    return std::nullopt;
  return Sleep{call.starts_with('-'), std::strtoull(&call[last], nullptr, 16)};
}

} // namespace pagehint::os
