#include "node/checkup.h"

#include "limits/budget_sources.h"
#include "os/executor.h"
#include "os/kernel_device.h"
#include "os/stopped_threads.h"
#include "os/threads.h"
#include "os/virtual_memory.h"
#include "process/child_process.h"
#include "process/installation.h"

#include <fmt/core.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>

namespace pagehint {
namespace {

std::string fileSystemOf(int descriptor) {
  const std::string facts =
      os::readFile(fmt::format("/proc/self/fdinfo/{}", descriptor)).value_or("");
  const std::string mounts = os::readFile("/proc/self/mountinfo").value_or("");
  // A line starts with the mount's number, and its type follows a lone dash.
  for (const std::string_view line : split(mounts, '\n'))
    if (const size_t dash = line.find(" - ");
        dash != std::string_view::npos && leadingNumber(line) == fieldValue(facts, "mnt_id"))
      return std::string(split(line.substr(dash + 3), ' ').at(0));
  return "unknown";
}

std::optional<size_t> readAheadOf(dev_t device) {
  // A partition has its disk's, and a network file system has no block device.
  for (const char *pattern :
       {"/sys/class/bdi/{}:{}/read_ahead_kb", "/sys/dev/block/{}:{}/../bdi/read_ahead_kb"})
    if (const std::optional<std::string> text =
            os::readFile(fmt::format(fmt::runtime(pattern), major(device), minor(device))))
      return leadingNumber(*text).value_or(0) * KiB;
  return std::nullopt;
}

Result<Checkup::Scratch> examineScratch(const std::string &folder) {
  Result<os::ScratchFile> file = os::ScratchFile::create(folder);
  if (!file)
    return file.error();
  const int descriptor = file->identity().descriptor;
  struct statvfs disk = {};
  fstatvfs(descriptor, &disk);
  return Checkup::Scratch{.fileSystem = fileSystemOf(descriptor),
                          .isOnNetwork = os::networkFileSystem(descriptor) != nullptr,
                          .canDiscard = file->canBlank(),
                          .hasLargeFolios = mapsHugePages(*file),
                          .freeBytes = disk.f_bavail * disk.f_frsize,
                          .readAheadBytes = readAheadOf(file->identity().device),
                          .speed = measureDiskSpeed(*file)};
}

bool tryStopping() {
  const os::SignalsBlocked inheritedByTracer;
  return os::StoppedThreads::arePossible();
}

Result<std::string> tryCompiler() {
  const std::string driver = installationPrefix() / "bin/pagehint-cc";
  if (!os::exists(driver))
    return Error{"not installed"};
  const std::optional<std::string> code =
      outputOf({driver, "-O2", "-S", "-o", "-", "-x", "c", "-"},
               "void scale(double *a, long n) { for (long i = 0; i < n; i++) a[i] *= 2; }");
  constexpr std::string_view Mark = "clang version ";
  if (!code || code->find(Mark) == std::string::npos ||
      code->find("pagehint_") == std::string::npos)
    return Error{"pagehint-cc does not work; it needs clang " PAGEHINT_LLVM_MAJOR};
  const std::string version = code->substr(code->find(Mark) + Mark.size());
  return "clang " + version.substr(0, version.find_first_not_of("0123456789."));
}

} // namespace

bool mapsHugePages(os::ScratchFile &file) {
  const std::optional<AddressRange> range = os::reserve(HugePageBytes, HugePageBytes);
  if (!range)
    return false;
  const bool isHuge =
      !file.reserve({0, HugePageBytes}) && file.mapAt(*range, 0) && os::adviseHugePages(*range) &&
      os::prefaultForReading(*range) &&
      fieldValue(os::readFile("/proc/self/smaps_rollup").value_or(""), "FilePmdMapped") > 0;
  os::unmap(*range);
  file.discard({0, HugePageBytes});
  return isHuge;
}

Checkup Checkup::take(const Options &options) {
  os::Doorbell doorbell;
  const std::string mglru = os::readFile("/sys/kernel/mm/lru_gen/enabled").value_or("0");
  return {.budget = makePlacementBudget(options)->measure(),
          .machineSwapBytes =
              fieldValue(os::readFile("/proc/meminfo").value_or(""), "SwapTotal").value_or(0) * KiB,
          .scratch = examineScratch(options.scratchFolder),
          .hasIoUring = os::makeUringExecutor(doorbell, 1) != nullptr,
          .canStopThreads = options.stopping == Stopping::Auto && tryStopping(),
          .hasKernelDevice = os::SharedArea::ofStatus(os::openKernelDevice().number()).has_value(),
          .usesMglru = (std::strtoul(mglru.c_str(), nullptr, 0) & 1) != 0,
          .compiler = tryCompiler()};
}

} // namespace pagehint
