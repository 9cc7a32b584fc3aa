// Calls that are made by number, where they could otherwise lose a store or share scratch.
// libfabric writes to other ranks that way.
#include "entry/fork.h"
#include "entry/runtime.h"

#include <cstdarg>
#include <sched.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#ifdef __x86_64__

namespace pagehint {
namespace {

using Words = std::array<long, 6>;

/// The runtime's own calls come here too, some before the loader may be asked for the next
/// function.
long callKernel(long number, const Words &words) {
  constexpr unsigned long MostErrors = 4095;
  register long fourth asm("r10") = words[3];
  register long fifth asm("r8") = words[4];
  register long sixth asm("r9") = words[5];
  asm volatile("syscall"
               : "+a"(number)
               : "D"(words[0]), "S"(words[1]), "d"(words[2]), "r"(fourth), "r"(fifth), "r"(sixth)
               : "rcx", "r11", "memory");
  if (static_cast<unsigned long>(number) < -MostErrors)
    return number;
  errno = static_cast<int>(-number);
  return -1;
}

/// The flags of a call that makes a child, which goes on from here.
std::optional<long> flagsOfChild(long number, const Words &words) {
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

} // namespace
} // namespace pagehint

using namespace pagehint;

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" PAGEHINT_API long syscall(long number, ...) noexcept {
  Words words{};
  va_list arguments;
  va_start(arguments, number);
  for (long &word : words)
    word = va_arg(arguments, long);
  va_end(arguments);
  const auto buffers = [&](size_t index) { return static_cast<iovec *>(pointerTo(words[index])); };
  if (number == SYS_process_vm_readv || number == SYS_process_vm_writev)
    return (number == SYS_process_vm_readv ? process_vm_readv : process_vm_writev)(
        static_cast<pid_t>(words[0]), buffers(1), words[2], buffers(3), words[4], words[5]);
  if (const std::optional<long> flags = flagsOfChild(number, words);
      flags && (*flags & CLONE_VM) == 0 && Runtime::isPaging())
    return forkWithoutHandlers(*flags,
                               [&] { return static_cast<pid_t>(callKernel(number, words)); });
  return callKernel(number, words);
}

#endif
