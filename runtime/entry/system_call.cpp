// Calls that are made by number, where they could otherwise lose a store, act on scratch as on a
// file, or show a stop. libfabric writes to other ranks that way.
#include "os/system_call.h"
#include "entry/fork.h"
#include "entry/mappings.h"
#include "entry/transfers.h"
#include "os/virtual_memory.h"

#include <cstdarg>
#include <sched.h>

#ifdef __x86_64__

namespace pagehint {
namespace {

using os::CallWords;
using os::Direction;

/// The flags of a call that makes a child, which goes on from here.
std::optional<long> flagsOfChild(long number, const CallWords &words) {
  constexpr long Clone3 = 435;
  // Its arguments are a list of words, with the flags first.
  constexpr size_t StackWord = 5;
  const auto *list = static_cast<const long *>(pointerTo(words[0]));
  if (number == Clone3 && list != nullptr &&
      static_cast<size_t>(words[1]) > StackWord * sizeof *list)
    return list[StackWord] == 0 ? std::optional(list[0]) : std::nullopt;
  if (number == SYS_clone && words[1] == 0)
    return words[0];
  return number == SYS_fork ? std::optional(0L) : std::nullopt;
}

template <typename Result, typename... Parameters>
long callWith(Result (*function)(Parameters...), const CallWords &words) {
  return [&]<size_t... Index>(std::index_sequence<Index...>) {
    // NOLINTNEXTLINE(google-readability-casting,performance-no-int-to-ptr): some are pointers
    return (long)function((Parameters)words[Index]...);
  }(std::index_sequence_for<Parameters...>());
}

/// A hook on the C library's own calls may be running under one of malloc's locks.
template <typename Function>
long changeMappings(Function *function, long number, const CallWords &words) {
  return os::areMappingCallsHooked() ? os::callKernel(number, words) : callWith(function, words);
}

long route(long number, const CallWords &words) {
  const auto call = [&] { return os::callKernel(number, words); };
  const auto descriptor = static_cast<int>(words[0]);
  void *buffer = pointerTo(words[1]);
  const auto third = static_cast<int>(words[2]);
  const auto fourth = static_cast<int>(words[3]);
  switch (number) {
  case SYS_process_vm_readv:
    return callWith(process_vm_readv, words);
  case SYS_process_vm_writev:
    return callWith(process_vm_writev, words);
  case SYS_mmap:
    return changeMappings(mappings::map, number, words);
  case SYS_munmap:
    return changeMappings(mappings::unmap, number, words);
  case SYS_mremap:
    return changeMappings(mappings::remap, number, words);
  case SYS_mprotect:
    return changeMappings(mappings::protect, number, words);
  case SYS_madvise:
    return changeMappings(mappings::advise, number, words);
  case SYS_pkey_mprotect:
    return changeMappings(mappings::protectWithKey, number, words);
  case SYS_read:
    announceWrites(buffer, words[2]);
    return transferBuffer(Direction::Read, descriptor, buffer, words[2], 0, call);
  case SYS_write:
    return transferBuffer(Direction::Write, descriptor, buffer, words[2], 0, call);
  case SYS_readv:
    return transferBuffers(Direction::Read, descriptor, static_cast<iovec *>(buffer), third, call);
  case SYS_writev:
    return transferBuffers(Direction::Write, descriptor, static_cast<iovec *>(buffer), third, call);
  case SYS_recvfrom:
    return receiveFrom(descriptor, buffer, words[2], fourth,
                       static_cast<sockaddr *>(pointerTo(words[4])),
                       static_cast<socklen_t *>(pointerTo(words[5])), call);
  case SYS_sendto:
    return sendTo(descriptor, buffer, words[2], fourth,
                  static_cast<sockaddr *>(pointerTo(words[4])), words[5], call);
  default:
    if (const std::optional<long> flags = flagsOfChild(number, words);
        flags && (*flags & CLONE_VM) == 0 && Runtime::isPaging())
      return forkWithoutHandlers(*flags, [&] { return static_cast<pid_t>(call()); });
    return call();
  }
}

} // namespace
} // namespace pagehint

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" PAGEHINT_API long syscall(long number, ...) noexcept {
  pagehint::os::CallWords words{};
  va_list arguments;
  va_start(arguments, number);
  for (long &word : words)
    word = va_arg(arguments, long);
  va_end(arguments);
  return pagehint::route(number, words);
}

#endif
