// Names for addresses in the program, which mean something after it has ended.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace pagehint::os {

/// "MODULE+0xOFFSET", or empty outside any module. It asks the dynamic loader, as does the next.
std::string placeOfCode(uintptr_t address);

/// The places of the calls that led into the runtime, innermost first, with a line feed after each.
std::string placesOfCallers();

/// A number that stands for all the calls that led here, on this thread.
uint64_t hashOfCallers();

/// The source line or function that a hint's tag stands for. `memory` is the process's own.
std::string placeOfTag(int memory, uintptr_t tag);

/// Where the main thread is asleep.
struct Sleep {
  bool isInFault = false;
  uintptr_t instruction = 0;
};

/// Null while it runs.
std::optional<Sleep> sleepOfMainThread();

} // namespace pagehint::os
