// A remainder loop starts where the loop before it ended, or at the very start if that was skipped.
// Scalar evolution sees only a phi there. So each path to such a phi is described by itself, with
// an expression that says whether it can be taken.
#pragma once

#include "analysis/scope.h"

#include <map>

namespace pagehint {

/// How control came to some blocks that join several edges.
struct Path {
  struct Edge {
    const llvm::BasicBlock *from;
    const llvm::BasicBlock *to;
    /// It stands for all the edges that bring the same values.
    bool isOneOfSeveral;

    auto operator<=>(const Edge &) const = default;
  };

  std::vector<Edge> edges;

  auto operator<=>(const Path &) const = default;
};

/// For some branches, the one successor that they are taken to have.
using Assumed = llvm::SmallDenseMap<const llvm::BasicBlock *, const llvm::BasicBlock *, 4>;

/// Whether control can get from `from` to a block for which `isGoal` holds without running any of
/// `avoided`.
bool canBypass(llvm::ArrayRef<const llvm::BasicBlock *> avoided, const llvm::BasicBlock *from,
               llvm::function_ref<bool(const llvm::BasicBlock *)> isGoal, const Assumed &assumed);

class Paths {
public:
  Paths(const Scope &scope, const Context &context)
      : scope_(scope), context_(context), evolution_(context.evolution) {}

  /// All paths that give the values' phis different meanings, the shortest first. Empty if there
  /// are too many. Only paths that are told apart by their edges as well can be certain.
  std::vector<Path> deciding(llvm::ArrayRef<const llvm::SCEV *> values, bool tellsEdgesApart,
                             const Path &stem = {}) const;

  const llvm::SCEV *along(const llvm::SCEV *value, const Path &path) const;

  /// A word that is known on entry. It is 0 if the block cannot be reached that way, and else 1.
  const llvm::SCEV *mayReach(const llvm::BasicBlock *block, const Path &path) {
    return guardsOf(block, path).allHold;
  }

  /// Whether, if that word is 1, each iteration of each loop around the blocks takes the path and
  /// runs one of them. They lie directly in one loop.
  bool isCertain(llvm::ArrayRef<const llvm::BasicBlock *> blocks, const Path &path);

private:
  /// The branches on the way to a block, as far as their conditions are known on entry.
  struct Guards {
    const llvm::SCEV *allHold;
    Assumed decided;
  };
  /// A word that is 0 only if a condition does not hold, and if it is exact, whenever it does not.
  struct Truth {
    const llvm::SCEV *word;
    bool isExact;
  };

  const llvm::PHINode *undecidedIn(const llvm::SCEV *value) const;
  llvm::SmallVector<Path::Edge, 4> edgesInto(const llvm::BasicBlock *join,
                                             bool tellsEdgesApart) const;
  const Guards &guardsOf(const llvm::BasicBlock *block, const Path &path);
  void addGuard(Guards &guards, const llvm::BasicBlock *from, const llvm::BasicBlock *to,
                const Path &path) const;
  Truth truthOf(llvm::Value *condition, bool holds, const llvm::Loop *home, const Path &path) const;
  Truth compare(const llvm::ICmpInst &test, bool holds, const llvm::Loop *home,
                const Path &path) const;
  bool alwaysRuns(llvm::ArrayRef<const llvm::BasicBlock *> blocks, const Assumed &decided) const;

  const Scope &scope_;
  const Context &context_;
  llvm::ScalarEvolution &evolution_;
  std::map<std::pair<const llvm::BasicBlock *, Path>, Guards> guards_;
};

} // namespace pagehint
