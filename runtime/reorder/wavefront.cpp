#include "reorder/wavefront.h"

namespace pagehint {

template <typename Visit>
void Wavefront::forEachConflict(AddressRange range, bool writes, Visit visit) const {
  for (size_t nest = 0; nest < size(); ++nest)
    for (const NestShape::Access &access : shape(nest).accesses)
      if ((writes || access.writes) && access.range.during(left_[nest]).overlaps(range))
        visit(nest, access.range);
}

void Wavefront::add(const NestShape &shape, size_t band) {
  std::vector<Dependence> dependences;
  for (const NestShape::Access &access : shape.accesses)
    forEachConflict(shape.hullOf(access), access.writes, [&](size_t nest, MovingRange earlier) {
      dependences.push_back({nest, earlier, access.range});
    });
  nests_.push_back({shape, band, std::move(dependences)});
  left_.push_back({0, shape.iterations});
}

void Wavefront::removeLast() {
  nests_.pop_back();
  left_.pop_back();
}

std::array<Iterations, 2> Wavefront::dueFor(size_t nest, const Progress &progress) const {
  const Iterations now = left_[nest];
  const Iterations then = progress[nest];
  if (then.empty())
    return {now, {}};
  return {Iterations{now.begin, then.begin}, Iterations{then.end, now.end}};
}

void Wavefront::runUpTo(size_t nest, size_t position, Progress &progress) const {
  Iterations &left = progress[nest];
  left.begin = std::max(left.begin, position);
  if (left.empty())
    left = {shape(nest).iterations, shape(nest).iterations};
}

/// Takes in some of the iterations that are left, from whichever end is nearer.
void Wavefront::include(size_t nest, Iterations needed, Progress &progress) const {
  Iterations &left = progress[nest];
  if (needed.empty())
    return;
  if (shape(nest).isIndependent && left.end - needed.begin < needed.end - left.begin)
    left.end = needed.begin;
  else
    runUpTo(nest, needed.end, progress);
}

bool Wavefront::delays(const NestShape &shape) const {
  bool found = false;
  for (const NestShape::Access &access : shape.accesses)
    forEachConflict(shape.hullOf(access), access.writes,
                    [&](size_t, MovingRange) { found = true; });
  return found;
}

Progress Wavefront::withPredecessors(Progress wanted) const {
  for (size_t nest = size(); nest-- > 0;)
    for (const Iterations running : dueFor(nest, wanted))
      if (!running.empty())
        for (const auto &[other, earlier, later] : nests_[nest].dependences)
          include(other, earlier.meeting(later.during(running), wanted[other]), wanted);
  return wanted;
}

Progress Wavefront::before(AddressRange range, bool writes) const {
  Progress wanted = left_;
  forEachConflict(range, writes, [&](size_t nest, MovingRange earlier) {
    include(nest, earlier.meeting(range, wanted[nest]), wanted);
  });
  return withPredecessors(std::move(wanted));
}

AddressRange Wavefront::gapAt(uintptr_t address, AddressRange around, bool writes) const {
  forEachConflict(around, writes, [&](size_t nest, MovingRange earlier) {
    const AddressRange used = earlier.during(left_[nest]);
    around = around.intersect(used.begin > address ? AddressRange{0, used.begin}
                                                   : AddressRange{used.end, UINTPTR_MAX});
  });
  return around.contains(address) ? around : AddressRange{};
}

Progress Wavefront::withEdges(size_t mostBytes) const {
  const auto isAffordable = [&](const Progress &progress) {
    for (size_t nest = 0; nest < size(); ++nest)
      if ((left_[nest].size() - progress[nest].size()) * shape(nest).longestStep() > mostBytes)
        return false;
    return true;
  };
  const auto reachesBack = [&](const Progress &progress) {
    for (size_t nest = 0; nest < size(); ++nest)
      if (!dueFor(nest, progress).back().empty())
        return true;
    return false;
  };
  Progress edges = left_;
  for (size_t nest = 0; nest < size(); ++nest) {
    if (shape(nest).sweptBytes() == 0)
      continue;
    Progress wanted = edges;
    runUpTo(nest, 1, wanted);
    if (wanted = withPredecessors(std::move(wanted)); reachesBack(wanted) && isAffordable(wanted))
      edges = std::move(wanted);
  }
  return edges;
}

Progress Wavefront::furthestInOneRound() const {
  Progress furthest = left_;
  for (size_t nest = 0; nest < size(); ++nest) {
    Iterations running = left_[nest].intersect({0, left_[nest].begin + band(nest)});
    for (const auto &[other, earlier, later] : nests_[nest].dependences) {
      if (running.empty())
        break;
      const Iterations blocked = later.meeting(earlier.during(furthest[other]), running);
      if (!blocked.empty())
        running.end = blocked.begin;
    }
    runUpTo(nest, running.end, furthest);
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
  const Progress furthest = furthestInOneRound();
  Progress wanted = left_;
  for (size_t nest = 0; nest < size(); ++nest) {
    const auto paced =
        static_cast<size_t>(__uint128_t{shape(nest).iterations} * std::min(round, rounds) / rounds);
    runUpTo(nest, std::min(paced, furthest[nest].begin), wanted);
  }
  return withPredecessors(std::move(wanted));
}

} // namespace pagehint
