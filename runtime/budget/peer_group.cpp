#include "budget/peer_group.h"

#include "budget/budget.h"

#include <algorithm>
#include <bit>

namespace pagehint {
namespace {

/// More than any node has, and little enough that the sums of a full peer table cannot overflow.
constexpr uint64_t MostBelievedBytes = uint64_t{1} << 48;

/// What a peer gets for its paged data, if every process may have `levelBytes` in all.
size_t grantAt(const Peer &peer, size_t levelBytes) {
  if (peer.isStopped)
    return 0;
  const JobRecord &record = peer.record;
  const size_t total = std::min(std::max(levelBytes, record.minimumBytes), record.limitBytes);
  return std::min(saturatingSub(total, peer.ordinaryBytes()),
                  withKernelRecords(std::min(record.dataBytes, MostBelievedBytes)));
}

} // namespace

uint64_t groupNamed(std::string_view name) {
  // FNV-1a.
  uint64_t hash = 0xcbf29ce484222325;
  for (const char letter : name)
    hash = (hash ^ static_cast<uint8_t>(letter)) * 0x100000001b3;
  return hash;
}

bool Peer::isIn(std::string_view group) const {
  return group.empty() || std::ranges::count(record.groups, groupNamed(group)) > 0;
}

size_t Peer::ordinaryBytes() const {
  // What was inherited and is no longer resident has been freed, and is not yet to be touched.
  const size_t freed = saturatingSub(record.inheritedBytes, touchedBytes);
  return std::max(saturatingSub(std::min(record.ordinaryBytes, MostBelievedBytes), freed),
                  touchedBytes);
}

size_t Peer::heldBytes() const {
  return std::min(std::max(record.residentBytes, std::min(record.budgetBytes, record.dataBytes)),
                  MostBelievedBytes);
}

PeerShare fairShare(size_t poolBytes, size_t ownOrdinaryBytes, std::span<const Peer> peers) {
  const auto grantsAt = [&](size_t level) {
    size_t total = 0;
    for (const Peer &peer : peers)
      total += grantAt(peer, level);
    return total;
  };
  size_t level = 0;
  for (size_t step = std::bit_floor(poolBytes); step > 0 && !peers.empty(); step /= 2)
    if (std::max(level + step, ownOrdinaryBytes) + grantsAt(level + step) <= poolBytes)
      level += step;

  PeerShare share{saturatingSub(poolBytes, grantsAt(level))};
  for (const Peer &peer : peers)
    if (!peer.isStopped)
      share.owedBytes += saturatingSub(withKernelRecords(peer.heldBytes()), grantAt(peer, level));
  return share;
}

} // namespace pagehint
