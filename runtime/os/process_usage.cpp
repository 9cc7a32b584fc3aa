#include "os/process_usage.h"

#include "os/files.h"
#include "os/virtual_memory.h"
#include "support/text.h"

#include <fmt/core.h>
#include <unistd.h>

namespace pagehint::os {
namespace {

std::optional<std::string> readOfProcess(int process, std::string_view file) {
  return readFile(
      fmt::format("/proc/{}/{}", process == ThisProcess ? "self" : std::to_string(process), file));
}

uint64_t numberInColumn(std::string_view line, size_t column) {
  const std::vector<std::string_view> columns = split(line, ' ');
  return column < columns.size() ? leadingNumber(columns[column]).value_or(0) : 0;
}

ResidentMemory parseStatm(std::string_view line) {
  // Pages: all, resident, and those of the resident that are of files.
  const auto bytes = [&](size_t column) { return numberInColumn(line, column) * pageBytes(); };
  return {saturatingSub(bytes(1), bytes(2)), bytes(2)};
}

Duration readClock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// Columns are numbered as in proc(5). The name, which is the second, may hold blanks.
uint64_t numberInStat(const std::string &line, size_t column) {
  return numberInColumn(std::string_view(line).substr(line.rfind(')') + 1), column - 3);
}

Duration durationOfTicks(uint64_t ticks) {
  return std::chrono::milliseconds(ticks * 1000 / sysconf(_SC_CLK_TCK));
}

Duration durationOf(timeval time) {
  return std::chrono::seconds(time.tv_sec) + std::chrono::microseconds(time.tv_usec);
}

constexpr size_t MajorFaultsColumn = 12;
constexpr size_t UserTicksColumn = 14;
constexpr size_t SystemTicksColumn = 15;

} // namespace

ProcessUsage processUsage() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usageIn(usage);
}

ProcessUsage usageIn(const rusage &usage) {
  return {.majorFaults = static_cast<uint64_t>(usage.ru_majflt),
          .minorFaults = static_cast<uint64_t>(usage.ru_minflt),
          .readBytes = static_cast<uint64_t>(usage.ru_inblock) * 512,
          .dirtiedBytes = static_cast<uint64_t>(usage.ru_oublock) * 512,
          .peakResidentBytes = static_cast<size_t>(usage.ru_maxrss) * KiB,
          .userTime = durationOf(usage.ru_utime),
          .systemTime = durationOf(usage.ru_stime)};
}

ProcessUsage usageWithChildren(int process) {
  const std::string line = readOfProcess(process, "stat").value_or("");
  const std::string counts = readOfProcess(process, "io").value_or("");
  const auto sum = [&](size_t own, size_t ofChildren) {
    return numberInStat(line, own) + numberInStat(line, ofChildren);
  };
  return {.majorFaults = sum(MajorFaultsColumn, MajorFaultsColumn + 1),
          .readBytes = fieldValue(counts, "read_bytes").value_or(0),
          .dirtiedBytes = fieldValue(counts, "write_bytes").value_or(0),
          .userTime = durationOfTicks(sum(UserTicksColumn, UserTicksColumn + 2)),
          .systemTime = durationOfTicks(sum(SystemTicksColumn, SystemTicksColumn + 2))};
}

Duration threadTime() { return readClock(CLOCK_THREAD_CPUTIME_ID); }

/// getrusage scales the ticks over the process's whole life, which blurs a short interval.
Duration othersUserTime() {
  // The kernel's CPUCLOCK_VIRT of this process and this thread, for which the C library has no
  // name.
  constexpr clockid_t OfProcess = -7;
  constexpr clockid_t OfThread = -3;
  return readClock(OfProcess) - readClock(OfThread);
}

std::optional<Duration> timeAwake(int process) {
  // Nanoseconds running, then nanoseconds waiting to run.
  const std::optional<std::string> times = readOfProcess(process, "schedstat");
  if (!times)
    return std::nullopt;
  return std::chrono::nanoseconds(numberInColumn(*times, 0) + numberInColumn(*times, 1));
}

Duration mainThreadUserTime() {
  const std::string line =
      readOfProcess(ThisProcess, fmt::format("task/{}/stat", readLink("/proc/self"))).value_or("");
  return durationOfTicks(numberInStat(line, UserTicksColumn));
}

std::optional<DiskTraffic> diskTraffic(int process) {
  const std::optional<std::string> counts = readOfProcess(process, "io");
  if (!counts)
    return std::nullopt;
  const auto count = [&](const char *name) { return fieldValue(*counts, name).value_or(0); };
  return DiskTraffic{count("read_bytes"),
                     saturatingSub(count("write_bytes"), count("cancelled_write_bytes"))};
}

ResidentMemory residentMemory(int process) {
  return parseStatm(readOfProcess(process, "statm").value_or(""));
}

OwnMemory ownMemory() {
  // The process's own file says nothing once its first thread has ended.
  const std::string status = readFile("/proc/thread-self/status").value_or("");
  const auto bytes = [&](const char *name) { return fieldValue(status, name).value_or(0) * KiB; };
  return {bytes("RssAnon"), bytes("VmSize"), bytes("VmPTE")};
}

} // namespace pagehint::os
