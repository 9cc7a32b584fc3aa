#include "fingerprint/page_cache.h"

#include "budget/cgroup.h"
#include "os/file_residency.h"
#include "process/or_throw.h"

#include <cmath>
#include <fcntl.h>
#include <random>
#include <unistd.h>

namespace pagehint {

RealCache::RealCache(const std::string &folder, size_t bytes, Probing probing)
    : file_(orThrow(os::ScratchFile::create(folder))), pageCount_(bytes / UnitBytes),
      buffer_(UnitBytes / sizeof(uint64_t)) {
  if (const std::optional<Cgroup> cgroup = Cgroup::find(os::readFile))
    statisticsPath_ = cgroup->folder + "/memory.stat";
  fill();
  // Read-ahead would be a policy of its own.
  posix_fadvise(descriptor(), 0, 0, POSIX_FADV_RANDOM);
  if (probing != Probing::Timing && isMincoreRight())
    return;
  if (probing == Probing::Mincore)
    throw std::runtime_error("mincore does not tell the truth about files in '" + folder + "'");
  calibrate();
}

void RealCache::fill() {
  constexpr size_t MostDirtyUnits = 4 * MiB / UnitBytes;
  if (const std::optional<Error> error = file_.reserve({0, pageCount_ * UnitBytes}))
    throw std::runtime_error(error->message);
  // Some file systems would keep zeros nowhere.
  std::ranges::generate(buffer_, std::mt19937_64());
  const uintptr_t source = addressOf(buffer_.data());
  for (Page page = 0; page < pageCount_; ++page) {
    if (!file_.store({source, source + UnitBytes}, page * UnitBytes))
      throw std::system_error(errno, std::generic_category(), "cannot write the test file");
    if ((page + 1) % MostDirtyUnits == 0 || page + 1 == pageCount_)
      file_.flush({0, (page + 1) * UnitBytes});
  }
}

void RealCache::empty() { posix_fadvise(descriptor(), 0, 0, POSIX_FADV_DONTNEED); }

void RealCache::read(Page page) {
  // The kernel decides by counts that it adds up every two seconds, which is nothing to a job but
  // longer than an experiment. Reading them brings them up to date.
  constexpr size_t ReadsPerRefresh = 16;
  if (reads_++ % ReadsPerRefresh == 0)
    os::readFile(statisticsPath_);
  timeToRead(page, UnitBytes);
}

Duration RealCache::timeToRead(Page page, size_t bytes) {
  const Time start = Clock::now();
  if (pread(descriptor(), buffer_.data(), bytes, static_cast<off_t>(page * UnitBytes)) < 0)
    throw std::system_error(errno, std::generic_category(), "cannot read the test file");
  return Clock::now() - start;
}

bool RealCache::isMincoreRight() {
  empty();
  read(0);
  return os::canSeeResidency(descriptor()) && residentShare({0, 1}) == 1 &&
         residentShare({1, 2}) == 0;
}

void RealCache::calibrate() {
  constexpr size_t Samples = 31;
  empty();
  const auto medianTime = [&] {
    std::array<Duration, Samples> times{};
    for (size_t sample = 0; sample < Samples; ++sample)
      times[sample] = timeToRead(sample * pageCount_ / Samples, 1);
    std::ranges::sort(times);
    return static_cast<double>(times[Samples / 2].count());
  };
  const double miss = medianTime();
  const double hit = medianTime();
  if (miss < 4 * hit)
    throw std::runtime_error("timing cannot tell a read of the disk from one of the cache here");
  slowestHit_ = Duration(std::lround(std::sqrt(hit * miss)));
}

double RealCache::residentShare(Pages pages) {
  if (!slowestHit_) {
    const Interval<uint64_t> bytes{pages.begin * UnitBytes, pages.end * UnitBytes};
    return static_cast<double>(os::residentBytes(descriptor(), bytes).value_or(0)) /
           static_cast<double>(bytes.size());
  }
  // Each miss displaces something, so only a few are risked.
  constexpr size_t MostProbes = 16;
  const size_t probes = std::min(pages.size(), MostProbes);
  size_t hits = 0;
  for (size_t index = 0; index < probes; ++index)
    hits +=
        timeToRead(pages.begin + pages.size() * (2 * index + 1) / (2 * probes), 1) <= *slowestHit_
            ? 1
            : 0;
  return static_cast<double>(hits) / static_cast<double>(probes);
}

} // namespace pagehint
