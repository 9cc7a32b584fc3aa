#pragma once

#include "analysis/paths.h"
#include "analysis/references.h"

namespace pagehint {

/// Values that must none of them be negative, as is tested at run time.
using Conditions = llvm::SmallVector<const llvm::SCEV *, 2>;

enum class Accuracy : uint8_t {
  Exact,    ///< These very bytes are touched.
  Bound,    ///< No others are.
  Estimate, ///< That is so in every sensible program, which is good enough for a hint.
};

/// What some references touch while a scope runs. The expressions are known on entry to it.
struct Access {
  struct Repetition {
    const llvm::SCEV *stepOfIteration(llvm::ScalarEvolution &evolution) const {
      return evolution.getMulExpr(step, evolution.getConstant(step->getType(), copies));
    }

    const llvm::Loop *loop;
    const llvm::SCEV *step;
    /// After the first. In an estimate it is null if it is not known.
    const llvm::SCEV *times;
    /// An unrolled loop takes several steps in each iteration.
    unsigned copies = 1;
  };

  struct Iterations {
    const llvm::SCEV *first;
    const llvm::SCEV *end;

    bool operator==(const Iterations &) const = default;
  };

  /// How a loop moves the access, or null if it does not.
  const Repetition *in(const llvm::Loop *loop) const {
    const auto *found =
        llvm::find_if(repetitions, [&](const Repetition &one) { return one.loop == loop; });
    return found != repetitions.end() ? found : nullptr;
  }

  References references;
  bool isWrite = false;
  Accuracy accuracy = Accuracy::Bound;
  /// In an estimate it is null if it is not known.
  const llvm::SCEV *base = nullptr;
  const llvm::SCEV *offset = nullptr;
  const llvm::SCEV *bytes = nullptr;
  llvm::SmallVector<Repetition, 2> repetitions; ///< Innermost first.
  /// The only iterations of the scope's loop that make it.
  std::optional<Iterations> during;
  /// Unless these hold, it could be anywhere.
  Conditions conditions;

  /// The path that this is for. The access is not made if `isMade` is 0, and otherwise that is 1.
  Path path;
  const llvm::SCEV *isMade = nullptr;
  /// The offset on the shortest path. It is much the same for each member of a family of loops.
  const llvm::SCEV *origin = nullptr;
  /// Otherwise it only bounds where an index can lead, or is one case of several.
  bool isLinear = false;
  /// Accesses that differ in this are never merged.
  size_t kind = 0;
};

using Accesses = std::vector<Access>;

} // namespace pagehint
