#pragma once

#include "support/interval.h"

#include <array>
#include <cerrno>
#include <sys/syscall.h>
#include <type_traits>
#include <unistd.h>

namespace pagehint::os {

using CallWords = std::array<long, 6>;

/// Does what `syscall` does, without passing through the runtime's stand-in for that.
inline long callKernel(long number, const CallWords &words) {
#ifdef __x86_64__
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
#else
  return syscall(number, words[0], words[1], words[2], words[3], words[4], words[5]);
#endif
}

template <typename... Arguments>
long systemCall(long number, Arguments... arguments) {
  [[maybe_unused]] const auto toWord = []<typename T>(T argument) {
    if constexpr (std::is_pointer_v<T>)
      return static_cast<long>(addressOf(argument));
    else
      return static_cast<long>(argument);
  };
  return callKernel(number, {toWord(arguments)...});
}

} // namespace pagehint::os
