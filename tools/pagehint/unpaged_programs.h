#pragma once

#include "process/executable.h"
#include "support/units.h"

#include <map>
#include <set>

namespace pagehint {

/// Some programs cannot be paged, and cannot say so themselves. This looks for them among all that
/// a command starts, and tells the user before they run out of memory.
class UnpagedPrograms {
public:
  /// Nothing more is said of `explained`, the path of a program.
  UnpagedPrograms(size_t limitBytes, std::string explained)
      : limitBytes_(limitBytes), explained_{std::move(explained)} {}

  void lookAt(int process);

private:
  size_t limitBytes_;
  std::map<std::string, Executable> programs_;
  std::set<std::string> explained_;
};

} // namespace pagehint
