#pragma once

#include <cstdint>

namespace pagehint {

/// Why all the nests of a chain had to run.
enum class Ending : uint8_t {
  Barrier,
  PlainFunction,
  Result,
  Full,
  Access,
  ManyChecks,
  Undescribed,
  SharedMemory,
  MayFault,
  Signal,
  ClockReading,
  OtherThread,
};

/// For the statistics and the summary.
constexpr const char *describe(Ending ending) {
  switch (ending) {
  case Ending::Barrier:
    return "a library call, a loop or synchronization that nests cannot pass, or the end of their "
           "loop";
  case Ending::PlainFunction:
    return "a call to a function that was not recompiled, or has loops that cannot wait";
  case Ending::Result:
    return "a nest whose result is needed, or that no other follows";
  case Ending::Full:
    return "a nest that would need too much memory or too long a chain to join";
  case Ending::Access:
    return "an access or a message that depends on much of the waiting work";
  case Ending::ManyChecks:
    return "too many accesses and calls between two nests";
  case Ending::Undescribed:
    return "a nest whose addresses could not be bounded";
  case Ending::SharedMemory:
    return "a use of shared memory";
  case Ending::MayFault:
    return "an access that may fault, in a program that handles faults";
  case Ending::Signal:
    return "a signal that has a handler";
  case Ending::ClockReading:
    return "a clock that may be timing a whole loop";
  case Ending::OtherThread:
    return "the end of another thread's chain";
  }
  return "";
}

} // namespace pagehint
