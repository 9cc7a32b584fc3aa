#include "node/disk_speed.h"

#include "os/virtual_memory.h"
#include "support/units.h"

#include <atomic>
#include <fcntl.h>
#include <functional>
#include <memory>
#include <random>
#include <thread>
#include <unistd.h>

namespace pagehint {
namespace {

constexpr size_t RequestBytes = HugePageBytes;
constexpr size_t RequestsAtOnce = 8;
constexpr size_t MostTestBytes = 256 * MiB;
constexpr size_t MostLatencySamples = 201;
constexpr Duration LongestTest = std::chrono::seconds(1);

struct alignas(HugePageBytes) DirectBuffer {
  std::array<uint64_t, RequestBytes / sizeof(uint64_t)> words;
};

struct Transfer {
  size_t bytes = 0;
  double bytesPerSecond = 0;
};

/// From the start of the file, for LongestTest at most.
Result<Transfer> timeTransfer(size_t mostBytes, const std::function<ssize_t(off_t)> &request) {
  std::atomic<size_t> next = 0;
  std::atomic<int> error = 0;
  const Time start = Clock::now();
  {
    std::array<std::jthread, RequestsAtOnce> threads;
    for (std::jthread &thread : threads)
      thread = std::jthread([&] {
        for (size_t offset = 0; (offset = next.fetch_add(RequestBytes)) < mostBytes;) {
          if (request(static_cast<off_t>(offset)) < 0)
            error = errno;
          if (Clock::now() - start > LongestTest)
            break;
        }
      });
  }
  if (error != 0)
    return Error{os::describeError(error)};
  const size_t bytes = std::min(next.load(), mostBytes);
  return Transfer{bytes, static_cast<double>(bytes) / inSeconds(Clock::now() - start)};
}

} // namespace

Result<DiskSpeed> measureDiskSpeed(os::ScratchFile &file) {
  const int descriptor = file.identity().descriptor;
  if (const std::optional<Error> error = file.reserve({0, MostTestBytes}))
    return *error;
  if (fcntl(descriptor, F_SETFL, O_DIRECT) != 0)
    return Error{"its file system has no direct I/O"};
  std::mt19937_64 random;
  // Paging moves huge pages. A request in small ones is split, and can be several times slower.
  const auto buffer = std::make_unique_for_overwrite<DirectBuffer>();
  const auto address = reinterpret_cast<uintptr_t>(buffer.get());
  os::adviseHugePages({address, address + sizeof(DirectBuffer)});
  std::ranges::generate(buffer->words, std::ref(random));

  const Result<Transfer> writes = timeTransfer(MostTestBytes, [&](off_t offset) {
    return pwrite(descriptor, buffer.get(), RequestBytes, offset);
  });
  if (!writes)
    return writes.error();
  const size_t written = writes->bytes;
  const Result<Transfer> reads = timeTransfer(
      written, [&](off_t offset) { return pread(descriptor, buffer.get(), RequestBytes, offset); });
  if (!reads)
    return reads.error();

  std::vector<Duration> times;
  for (const Time start = Clock::now();
       times.size() < MostLatencySamples && Clock::now() - start < LongestTest;) {
    const Time before = Clock::now();
    if (pread(descriptor, buffer.get(), os::pageBytes(),
              static_cast<off_t>(alignDown(random() % written, os::pageBytes()))) < 0)
      return Error{os::describeError(errno)};
    times.push_back(Clock::now() - before);
  }
  std::ranges::sort(times);
  return DiskSpeed{inSeconds(times[times.size() / 2]), reads->bytesPerSecond,
                   writes->bytesPerSecond};
}

} // namespace pagehint
