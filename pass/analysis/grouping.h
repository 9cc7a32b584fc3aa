#pragma once

#include "analysis/footprint.h"

namespace pagehint {

/// References with group reuse: one brings in what the others then use.
struct Group {
  const llvm::SCEV *base;
  const llvm::SCEV *step;
  unsigned copies;
  /// The extremes, of which only those that cannot be compared until run time are kept.
  llvm::SmallVector<const llvm::SCEV *, 4> lows;
  llvm::SmallVector<const llvm::SCEV *, 4> highs;
  llvm::SmallVector<const llvm::SCEV *, 4> spacings;
  /// Like the lows, but a place in a declared row counts as the row's start.
  llvm::SmallVector<const llvm::SCEV *, 4> rows;
  References members;
  std::optional<uint64_t> largestInnerStep = 0;
};

/// Whether the group moves by rows that are known to be short, with its inner loops inside each
/// row. The runtime then has no cause to turn it down.
bool isSurelyNarrow(const Group &group, llvm::ScalarEvolution &evolution);

/// Sorts the references of one loop into groups.
class Grouping {
public:
  Grouping(const llvm::Loop &loop, llvm::ScalarEvolution &evolution)
      : loop_(loop), evolution_(evolution) {}

  /// Returns false if the access needs a group of its own, and there are too many. `isFallback`
  /// says that an outer loop hints it unless its group there is too wide.
  bool add(const Access &access, const Footprint &footprint, bool isFallback);

  std::vector<Group> &groups() { return groups_; }

private:
  bool areNeighbours(const Group &group, const Footprint &footprint) const;
  void addExtreme(llvm::SmallVectorImpl<const llvm::SCEV *> &extremes, const llvm::SCEV *value,
                  bool keepHigher);

  const llvm::Loop &loop_;
  llvm::ScalarEvolution &evolution_;
  std::vector<Group> groups_;
};

/// The difference of two offsets, if it is a constant.
std::optional<int64_t> distance(const llvm::SCEV *from, const llvm::SCEV *to,
                                llvm::ScalarEvolution &evolution);

} // namespace pagehint
