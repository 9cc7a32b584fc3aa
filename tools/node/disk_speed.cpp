#include "node/disk_speed.h"

#include "os/virtual_memory.h"
#include "support/units.h"

#include <fcntl.h>
#include <memory>
#include <random>
#include <unistd.h>

namespace pagehint {
namespace {

constexpr size_t RequestBytes = 4 * MiB;
constexpr size_t MostTestBytes = 256 * MiB;
constexpr size_t MostLatencySamples = 201;
constexpr Duration LongestTest = std::chrono::seconds(1);

struct alignas(64 * KiB) DirectBuffer {
  std::array<uint64_t, RequestBytes / sizeof(uint64_t)> words;
};

} // namespace

Result<DiskSpeed> measureDiskSpeed(os::ScratchFile &file) {
  const int descriptor = file.identity().descriptor;
  if (const std::optional<Error> error = file.reserve({0, MostTestBytes}))
    return *error;
  if (fcntl(descriptor, F_SETFL, O_DIRECT) != 0)
    return Error{"its file system has no direct I/O"};
  std::mt19937_64 random;
  const auto buffer = std::make_unique<DirectBuffer>();
  std::ranges::generate(buffer->words, std::ref(random));

  DiskSpeed speed;
  size_t written = 0;
  Time start = Clock::now();
  for (; written < MostTestBytes && Clock::now() - start < LongestTest; written += RequestBytes)
    if (pwrite(descriptor, buffer.get(), RequestBytes, static_cast<off_t>(written)) < 0)
      return Error{os::describeError(errno)};
  speed.writeBytesPerSecond = static_cast<double>(written) / inSeconds(Clock::now() - start);

  start = Clock::now();
  for (size_t done = 0; done < written; done += RequestBytes)
    if (pread(descriptor, buffer.get(), RequestBytes, static_cast<off_t>(done)) < 0)
      return Error{os::describeError(errno)};
  speed.readBytesPerSecond = static_cast<double>(written) / inSeconds(Clock::now() - start);

  std::vector<Duration> times;
  for (start = Clock::now();
       times.size() < MostLatencySamples && Clock::now() - start < LongestTest;) {
    const Time before = Clock::now();
    if (pread(descriptor, buffer.get(), os::pageBytes(),
              static_cast<off_t>(alignDown(random() % written, os::pageBytes()))) < 0)
      return Error{os::describeError(errno)};
    times.push_back(Clock::now() - before);
  }
  std::ranges::sort(times);
  speed.latencySeconds = inSeconds(times[times.size() / 2]);
  return speed;
}

} // namespace pagehint
