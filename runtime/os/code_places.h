// Names for addresses in the program, which mean something after it has ended.
#pragma once

#include "support/range_map.h"

#include <string>

namespace pagehint::os {

/// Where the program and its libraries lay at one moment. Making it asks the dynamic loader, which
/// a helper thread must not do, and using it does not.
class CodePlaces {
public:
  static CodePlaces now();

  /// "MODULE+0xOFFSET", or empty outside any module.
  std::string of(uintptr_t address) const;

private:
  struct Module {
    std::string path;
    uintptr_t base = 0;
  };

  RangeMap<Module> modules_;
};

/// The places of the calls that led into the runtime, innermost first, with a line feed after each.
/// It asks the dynamic loader.
std::string placesOfCallers();

/// A number that stands for all the calls that led here, on this thread.
uint64_t hashOfCallers();

/// The source line or function that a hint's tag stands for. `memory` is the process's own.
std::string placeOfTag(int memory, uintptr_t tag);

} // namespace pagehint::os
