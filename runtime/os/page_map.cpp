#include "os/page_map.h"

#include "os/virtual_memory.h"

#include <array>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

constexpr uint64_t PresentEntry = uint64_t{1} << 63;
constexpr uint64_t SwappedEntry = uint64_t{1} << 62;
constexpr uint64_t FileEntry = uint64_t{1} << 61;

// Linux 6.7's PAGEMAP_SCAN, which older headers lack.
constexpr uint64_t FileCategory = 1 << 2;
constexpr uint64_t PresentCategory = 1 << 3;
constexpr uint64_t SwappedCategory = 1 << 4;
constexpr uint64_t HugeCategory = 1 << 6;

struct ScannedRun {
  uint64_t begin;
  uint64_t end;
  uint64_t categories;
};

struct ScanRequest {
  uint64_t size = sizeof(ScanRequest);
  uint64_t flags = 0;
  uint64_t begin = 0;
  uint64_t end = 0;
  uint64_t stoppedAt = 0;
  uint64_t runs = 0;
  uint64_t mostRuns = 0;
  uint64_t mostPages = 0;
  uint64_t inverted = 0;
  uint64_t required = PresentCategory;
  uint64_t anyOf = 0;
  uint64_t reported = PresentCategory | HugeCategory;
};

constexpr unsigned long ScanPageMap = _IOWR('f', 16, ScanRequest);

} // namespace

PageMap::PageMap(bool mayScan)
    : file_(open("/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC)), canScan_(mayScan) {}

/// Calls `visit(address, entry)` for as long as that returns true. Returns whether it saw them all.
template <typename Visit>
bool PageMap::forEachEntry(AddressRange range, Visit visit) const {
  std::array<uint64_t, 512> entries{};
  for (size_t page = range.begin / pageBytes(), end = range.end / pageBytes(); page < end;) {
    const size_t count = std::min(entries.size(), end - page);
    const auto bytes = static_cast<ssize_t>(count * sizeof(uint64_t));
    if (pread(file_.number(), entries.data(), bytes, static_cast<off_t>(page * sizeof(uint64_t))) !=
        bytes)
      return false;
    for (size_t index = 0; index < count; ++index, ++page)
      if (!visit(page * pageBytes(), entries[index]))
        return false;
  }
  return true;
}

bool PageMap::isUntouched(AddressRange range) const {
  // Entry by entry, a reservation takes over a second for each terabyte.
  ScannedRun first{};
  ScanRequest request{.begin = range.begin,
                      .end = range.end,
                      .runs = addressOf(&first),
                      .mostRuns = 1,
                      .mostPages = 1,
                      .required = 0,
                      .anyOf = PresentCategory | SwappedCategory,
                      .reported = PresentCategory | SwappedCategory};
  if (const int count = canScan_ ? ioctl(file_.number(), ScanPageMap, &request) : -1; count >= 0)
    return count == 0;
  return forEachEntry(range, [](uintptr_t, uint64_t entry) {
    return (entry & (PresentEntry | SwappedEntry)) == 0;
  });
}

PageMap::Runs PageMap::mappedRuns(AddressRange range) {
  return runsOf(range, false).value_or(Runs());
}

std::optional<PageMap::Runs> PageMap::runsOf(AddressRange range, bool areAnonymous) {
  Runs runs;
  canScan_ = canScan_ && scan(range, areAnonymous, runs);
  if (canScan_)
    return runs;
  runs.clear();
  const bool sawAll = forEachEntry(range, [&](uintptr_t address, uint64_t entry) {
    if (areAnonymous ? (entry & FileEntry) != 0 || (entry & (PresentEntry | SwappedEntry)) == 0
                     : (entry & PresentEntry) == 0)
      return true;
    if (runs.empty() || runs.back().range.end != address)
      runs.push_back({{address, address}});
    runs.back().range.end += pageBytes();
    return true;
  });
  return sawAll ? std::optional(runs) : std::nullopt;
}

bool PageMap::scan(AddressRange range, bool areAnonymous, Runs &runs) const {
  std::array<ScannedRun, 256> found{};
  while (!range.empty()) {
    ScanRequest request{.begin = range.begin,
                        .end = range.end,
                        .runs = addressOf(found.data()),
                        .mostRuns = found.size()};
    if (areAnonymous) {
      request.inverted = request.required = FileCategory;
      request.anyOf = PresentCategory | SwappedCategory;
    }
    const int count = ioctl(file_.number(), ScanPageMap, &request);
    if (count < 0)
      return false;
    for (int index = 0; index < count; ++index)
      runs.push_back(
          {{found[index].begin, found[index].end}, (found[index].categories & HugeCategory) != 0});
    range.begin = request.stoppedAt;
  }
  return true;
}

} // namespace pagehint::os
