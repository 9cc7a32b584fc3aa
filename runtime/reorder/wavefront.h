#pragma once

#include "reorder/nest_shape.h"

#include <vector>

namespace pagehint {

/// For each nest, the iterations that are left. Once none are, both ends are at the nest's end.
using Progress = std::vector<Iterations>;

/// Orders the iterations of consecutive nests. One of a later nest runs only after all those of
/// earlier nests that write what it touches, or read what it writes.
///
/// Each nest's own stay in order, unless they are independent. Such a nest may advance from both
/// ends, so that a periodic edge or a halo needs only its last rows, and not all of them.
class Wavefront {
public:
  /// `band` is how many iterations the nest should run in one round.
  void add(const NestShape &shape, size_t band);
  void removeLast();

  size_t size() const { return nests_.size(); }
  const NestShape &shape(size_t nest) const { return nests_[nest].shape; }
  size_t band(size_t nest) const { return nests_[nest].band; }

  const Progress &left() const { return left_; }
  bool isDone() const { return std::ranges::all_of(left_, &Iterations::empty); }
  /// Notes that the nests have run that far, in their order.
  void advanceTo(const Progress &progress) { left_ = progress; }

  /// The iterations that a nest has to run at its front and at its back, to make that progress.
  std::array<Iterations, 2> dueFor(size_t nest, const Progress &progress) const;
  /// Has a nest run all its iterations before `position`.
  void runUpTo(size_t nest, size_t position, Progress &progress) const;

  /// Whether a new nest would have to wait for any iteration that is left.
  bool delays(const NestShape &shape) const;

  /// Adds all that must run first. Legality rests on this alone, and what follows ends with it.
  Progress withPredecessors(Progress wanted) const;

  /// What must have run before the program touches a range.
  Progress before(AddressRange range, bool writes) const;

  /// The part of `around` that holds an address, and that no iteration which is left comes into.
  AddressRange gapAt(uintptr_t address, AddressRange around, bool writes) const;

  /// Lets each sweep start whose first iteration waits for the last of others, unless that would
  /// take a nest through more than `mostBytes` of an array.
  Progress withEdges(size_t mostBytes) const;

  /// Where the nests should be after a round. Rounds count from 1.
  Progress afterRound(size_t round) const;

private:
  struct Dependence {
    size_t earlierNest;
    MovingRange earlier;
    MovingRange later;
  };

  struct Nest {
    NestShape shape;
    size_t band;
    std::vector<Dependence> dependences;
  };

  void include(size_t nest, Iterations needed, Progress &progress) const;
  Progress furthestInOneRound() const;

  /// Calls `visit(nest, access)` for what a later access to the range might have to wait for.
  template <typename Visit>
  void forEachConflict(AddressRange range, bool writes, Visit visit) const;

  std::vector<Nest> nests_;
  Progress left_;
};

} // namespace pagehint
