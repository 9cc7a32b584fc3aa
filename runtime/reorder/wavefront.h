#pragma once

#include "reorder/nest_shape.h"

#include <vector>

namespace pagehint {

/// For each nest, a number of iterations from its start.
using Progress = std::vector<size_t>;

/// Orders the iterations of consecutive nests. Each nest's own stay in order. One of a later nest
/// runs only after all those of earlier nests that write what it touches, or read what it writes.
class Wavefront {
public:
  /// `band` is how many iterations the nest should run in one round.
  void add(const NestShape &shape, size_t band);
  void removeLast();

  size_t size() const { return nests_.size(); }
  const NestShape &shape(size_t nest) const { return nests_[nest].shape; }
  size_t band(size_t nest) const { return nests_[nest].band; }

  const Progress &done() const { return done_; }
  bool isDone() const;
  /// Notes that the nests have run that far, in their order.
  void advanceTo(const Progress &progress) { done_ = progress; }

  /// Whether a new nest would have to wait for any iteration that is left.
  bool delays(const NestShape &shape) const;

  /// Adds all that must run first. Legality rests on this alone, and what follows ends with it.
  Progress withPredecessors(Progress wanted) const;

  /// What must have run before the program touches a range.
  Progress before(AddressRange range, bool writes) const;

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

  Iterations remaining(size_t nest) const { return {done_[nest], shape(nest).iterations}; }
  Progress furthestInOneRound() const;

  /// Calls `visit(nest, access)` for what a later access to the range might have to wait for.
  template <typename Visit>
  void forEachConflict(AddressRange range, bool writes, Visit visit) const;

  std::vector<Nest> nests_;
  Progress done_;
};

} // namespace pagehint
