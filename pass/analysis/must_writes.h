#pragma once

#include "analysis/plan.h"

#include <isl/isl-noexceptions.h>

namespace llvm {
class ScalarEvolution;
} // namespace llvm

namespace pagehint {

/// The elements of an array that a nest is certain to write.
struct WrittenElements {
  isl::set elements;
  /// The lengths of all dimensions but the outermost, in terms of the parameters.
  llvm::SmallVector<isl::pw_aff, 2> innerSizes;
  unsigned elementBytes = 0;
  /// The parameters for which all this is true of the program.
  isl::set modelled;
};

/// The range from the first row to the last, with conditions under which it has no gap. It has no
/// base yet.
std::optional<Access> wholeRowsOf(const WrittenElements &written, llvm::ScalarEvolution &evolution);

} // namespace pagehint
