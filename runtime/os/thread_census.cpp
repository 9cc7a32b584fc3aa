#include "os/thread_census.h"

#include "os/files.h"
#include "support/text.h"

#include <charconv>
#include <csignal>
#include <linux/futex.h>
#include <map>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <thread>
#include <unistd.h>

namespace pagehint::os {
namespace {

/// Empty if the thread is gone, and null if the file cannot be read, as for want of a descriptor.
std::optional<std::string> readAbout(const std::string &thread, const char *topic) {
  std::optional<std::string> text = readFile("/proc/self/task/" + thread + "/" + topic);
  return !text && (errno == ENOENT || errno == ESRCH) ? "" : std::move(text);
}

bool hasEnded(std::string_view status) {
  return status.empty() || status.find("\nState:\tZ") != std::string_view::npos;
}

bool isHelperOrIoWorker(std::string_view line) {
  const ThreadStat stat = parseThreadStat(line);
  return stat.name == HelperThread::Name || stat.isIoWorker;
}

/// The status of each living thread of the program but the caller.
std::optional<std::map<std::string, std::string>> otherProgramThreads() {
  // gettid would differ in a PID namespace that has kept its parent's /proc.
  const std::string link = readLink("/proc/thread-self");
  const std::string caller = link.substr(link.rfind('/') + 1);
  std::vector<std::string> listed = listFolder("/proc/self/task");
  if (std::erase(listed, caller) == 0)
    return std::nullopt;
  std::map<std::string, std::string> threads;
  for (const std::string &thread : listed) {
    if (isHelperOrIoWorker(readAbout(thread, "stat").value_or("")))
      continue;
    std::optional<std::string> status = readAbout(thread, "status");
    if (!status)
      return std::nullopt;
    if (!hasEnded(*status))
      threads.emplace(thread, std::move(*status));
  }
  return threads;
}

/// /proc may number threads as another PID namespace does.
bool isOwnThread(unsigned id) { return syscall(SYS_tgkill, getpid(), id, 0) == 0; }

bool waitsWithoutTimeout(const std::string &thread) {
  // The call's number, then its arguments in hexadecimal.
  const std::string call = readAbout(thread, "syscall").value_or("");
  const std::vector<std::string_view> fields = split(call, ' ');
  if (fields.size() < 5 || leadingNumber(fields[0]) != SYS_futex || fields[4] != "0x0")
    return false;
  const auto argument = [&](size_t index) {
    unsigned value = 0;
    std::from_chars(fields[index].begin() + 2, fields[index].end(), value, 16);
    return value;
  };
  const unsigned operation = argument(2) & ~FUTEX_CLOCK_REALTIME;
  // pthread_join waits on the other thread's id, and not privately, since the kernel wakes it.
  const bool joins = operation == FUTEX_WAIT_BITSET && isOwnThread(argument(3));
  return joins || operation == FUTEX_WAIT_PRIVATE || operation == FUTEX_WAIT_BITSET_PRIVATE;
}

constexpr uint64_t bitOfSignal(int number) { return uint64_t{1} << (number - 1); }

uint64_t signalsIn(std::string_view status, std::string_view key) {
  uint64_t bits = 0;
  if (const size_t at = status.find(key); at != std::string_view::npos)
    std::from_chars(status.begin() + at + key.size(), status.end(), bits, 16);
  return bits;
}

uint64_t blockedSignalsIn(std::string_view status) { return signalsIn(status, "\nSigBlk:\t"); }

/// A signal from outside would wake the thread, and run a handler that may store anywhere.
bool takesOutsideSignals(std::string_view status) {
  uint64_t handled = signalsIn(status, "\nSigCgt:\t") & ~blockedSignalsIn(status);
  // These follow from what a thread does. 32 and 33 are the C library's.
  for (const int number :
       {SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV, SIGPIPE, SIGSYS, 32, 33})
    handled &= ~bitOfSignal(number);
  return handled != 0;
}

/// How often each other thread has gone to sleep, if all of them are now parked.
std::optional<std::map<std::string, uint64_t>> parkedThreads() {
  const auto threads = otherProgramThreads();
  if (!threads)
    return std::nullopt;
  std::map<std::string, uint64_t> sleeps;
  for (const auto &[thread, status] : *threads) {
    if (!waitsWithoutTimeout(thread) || takesOutsideSignals(status))
      return std::nullopt;
    sleeps[thread] = fieldValue(status, "voluntary_ctxt_switches").value_or(0);
  }
  return sleeps;
}

} // namespace

ThreadStat parseThreadStat(std::string_view line) {
  constexpr size_t FlagsColumn = 6;
  constexpr uint64_t IoWorkerFlag = 0x10;
  constexpr uint64_t ForkedFlag = 0x40;
  const size_t nameBegin = line.find('(') + 1;
  const size_t nameEnd = line.rfind(") ");
  if (nameEnd == std::string_view::npos || nameEnd < nameBegin)
    return {};
  ThreadStat stat{line.substr(nameBegin, nameEnd - nameBegin)};
  line.remove_prefix(nameEnd + 2);
  stat.state = line.empty() ? '\0' : line.front();
  stat.hasEnded = line.starts_with('Z') || line.starts_with('X');
  for (size_t column = 0; column < FlagsColumn; ++column)
    line.remove_prefix(line.find(' ') + 1);
  const uint64_t flags = leadingNumber(line).value_or(0);
  stat.isForked = (flags & ForkedFlag) != 0;
  // A worker's name is not enough, since a program's threads have the name of its file. Nor is its
  // flag, which older kernels give to a thread that runs a virtual machine.
  stat.isIoWorker = stat.name.starts_with("iou-") && (flags & IoWorkerFlag) != 0;
  return stat;
}

bool hasSignalToTake(std::string_view status) {
  return (signalsIn(status, "\nShdPnd:\t") & ~blockedSignalsIn(status)) != 0;
}

size_t threadCount() {
  struct stat folder = {};
  return stat("/proc/self/task", &folder) == 0 ? saturatingSub(folder.st_nlink, 2) : 0;
}

size_t programThreadCount() {
  // Beside this many, the workers make little difference.
  constexpr size_t MostExamined = 64;
  static std::atomic<size_t> lastCount = 0;
  static std::atomic<size_t> ioWorkers = 0;
  const size_t count = saturatingSub(threadCount(), HelperThread::count());
  if (lastCount.exchange(count) != count)
    ioWorkers =
        count <= 1 || count > MostExamined
            ? 0
            : std::ranges::count_if(listFolder("/proc/self/task"), [](const std::string &thread) {
                return parseThreadStat(readAbout(thread, "stat").value_or("")).isIoWorker;
              });
  return saturatingSub(count, ioWorkers);
}

ProgramThreads::Activity ProgramThreads::look() {
  constexpr Duration ListLifetime = std::chrono::milliseconds(200);
  if (const Time now = Clock::now(); now >= nextListing_) {
    threads_ = listFolder("/proc/self/task");
    nextListing_ = now + ListLifetime;
  }
  Activity activity;
  std::erase_if(threads_, [&](const std::string &thread) {
    const std::string line = readAbout(thread, "stat").value_or("");
    if (isHelperOrIoWorker(line))
      return true;
    const char state = parseThreadStat(line).state;
    activity.running += state == 'R' ? 1 : 0;
    if (state == 'D' || state == 't')
      activity.waiting.push_back(thread);
    return false;
  });
  return activity;
}

std::optional<uintptr_t> faultingInstructionOf(const std::string &thread) {
  // Outside a system call it holds -1, the stack pointer and the instruction's address.
  const std::string call = readAbout(thread, "syscall").value_or("");
  if (!call.starts_with("-1 "))
    return std::nullopt;
  return std::strtoull(&call[call.rfind(' ')], nullptr, 16);
}

bool otherThreadsAreParked(Duration patience) {
  const Time deadline = Clock::now() + patience;
  for (;;) {
    // Threads are examined one by one, so only two equal rounds show them all asleep at once.
    const auto first = parkedThreads();
    if (first && first == parkedThreads())
      return true;
    if (Clock::now() >= deadline)
      return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

bool isOnlyThread() {
  const auto threads = otherProgramThreads();
  return threads && threads->empty();
}

bool isStillForked(pid_t child) {
  const std::string line = readFile("/proc/" + std::to_string(child) + "/stat").value_or("");
  const ThreadStat stat = parseThreadStat(line);
  return stat.isForked && !stat.hasEnded;
}

size_t processorCount() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : CPU_SETSIZE;
}

bool canCountThreads() { return exists("/proc/thread-self/status"); }

bool onlyHelpersRemain() {
  const std::optional<std::string> leader = readFile("/proc/self/status");
  return leader && hasEnded(*leader) && isOnlyThread() && isOnlyThread();
}

ThreadTraits traitsOfFirstThread() {
  ThreadTraits traits{std::string(trim(readFile("/proc/self/comm").value_or("")))};
  const uint64_t blocked = blockedSignalsIn(readFile("/proc/self/status").value_or(""));
  for (int number = 1; number < NSIG; ++number)
    if ((blocked & bitOfSignal(number)) != 0)
      sigaddset(&traits.blocked, number);
  return traits;
}

} // namespace pagehint::os
