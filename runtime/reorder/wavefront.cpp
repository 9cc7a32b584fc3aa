#include "reorder/wavefront.h"

namespace pagehint {

template <typename Visit>
void Wavefront::forEachConflict(AddressRange range, bool writes, Visit visit) const {
  for (size_t nest = 0; nest < size(); ++nest)
    for (const NestShape::Access &access : shape(nest).accesses)
      if ((writes || access.writes) && access.range.during(remaining(nest)).overlaps(range))
        visit(nest, access.range);
}

void Wavefront::add(const NestShape &shape, size_t band) {
  std::vector<Dependence> dependences;
  for (const NestShape::Access &access : shape.accesses)
    forEachConflict(shape.hullOf(access), access.writes, [&](size_t nest, MovingRange earlier) {
      dependences.push_back({nest, earlier, access.range});
    });
  nests_.push_back({shape, band, std::move(dependences)});
  done_.push_back(0);
}

void Wavefront::removeLast() {
  nests_.pop_back();
  done_.pop_back();
}

bool Wavefront::isDone() const {
  return std::ranges::equal(done_, nests_, {}, {},
                            [](const Nest &nest) { return nest.shape.iterations; });
}

bool Wavefront::delays(const NestShape &shape) const {
  bool found = false;
  for (const NestShape::Access &access : shape.accesses)
    forEachConflict(shape.hullOf(access), access.writes,
                    [&](size_t, MovingRange) { found = true; });
  return found;
}

Progress Wavefront::withPredecessors(Progress wanted) const {
  for (size_t nest = size(); nest-- > 0;) {
    const Iterations running{done_[nest], wanted[nest]};
    if (running.empty())
      continue;
    for (const auto &[other, earlier, later] : nests_[nest].dependences) {
      const Iterations needed =
          earlier.meeting(later.during(running), {wanted[other], shape(other).iterations});
      if (!needed.empty())
        wanted[other] = needed.end;
    }
  }
  return wanted;
}

Progress Wavefront::before(AddressRange range, bool writes) const {
  Progress wanted = done_;
  forEachConflict(range, writes, [&](size_t nest, MovingRange earlier) {
    if (const Iterations needed = earlier.meeting(range, remaining(nest)); !needed.empty())
      wanted[nest] = std::max(wanted[nest], needed.end);
  });
  return withPredecessors(std::move(wanted));
}

Progress Wavefront::furthestInOneRound() const {
  Progress furthest(size());
  for (size_t nest = 0; nest < size(); ++nest) {
    Iterations running = remaining(nest).intersect({0, done_[nest] + band(nest)});
    for (const auto &[other, earlier, later] : nests_[nest].dependences) {
      if (running.empty())
        break;
      const Iterations blocked =
          later.meeting(earlier.during({furthest[other], shape(other).iterations}), running);
      if (!blocked.empty())
        running.end = blocked.begin;
    }
    furthest[nest] = running.end;
  }
  return furthest;
}

/// A nest over a smaller array would run away from the others at a band in each round. So each
/// keeps to the same fraction of its iterations, unless a later one needs more: a stencil needs the
/// whole of the boundary's first row at once.
Progress Wavefront::afterRound(size_t round) const {
  size_t rounds = 1;
  for (const Nest &nest : nests_)
    rounds = std::max(rounds, divideUp(nest.shape.iterations, nest.band));
  Progress wanted = furthestInOneRound();
  for (size_t nest = 0; nest < size() && round < rounds; ++nest) {
    const auto paced = static_cast<size_t>(__uint128_t{shape(nest).iterations} * round / rounds);
    wanted[nest] = std::clamp(paced, done_[nest], wanted[nest]);
  }
  return withPredecessors(std::move(wanted));
}

} // namespace pagehint
