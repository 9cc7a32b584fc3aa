#include "sim/playback.h"

#include <numeric>
#include <set>

namespace pagehint::sim {
namespace {

/// Plays the program's part in a simulation.
class Player {
public:
  Player(const Workload &workload, const Setup &setup)
      : blockSize_(workload.blockSize), simulator_(setup) {
    // With room for everything, that would have stayed in ordinary memory.
    if (workload.peakDataBytes > setup.budget().bytes)
      for (const AddressRange &range : workload.stored)
        stored_.join(range, true);
    simulator_.choosePolicy(workload.policy);
    simulator_.onOperation = [this](const Operation &operation) {
      if (operation.kind == Operation::Kind::Evict && !cursors_.empty())
        evicted_.insert(operation.block);
    };
  }

  Outcome play(const std::vector<Workload::Step> &steps, Duration longest) {
    for (const Workload::Step &step : steps) {
      std::visit(*this, step.action);
      simulator_.compute(step.work);
      if (simulator_.outcome().elapsed > longest)
        break;
    }
    return simulator_.outcome();
  }

  void operator()(const Workload::Map &map) {
    simulator_.addRegion(map.range, map.backing);
    for (const auto &part : stored_.extract(map.range))
      simulator_.markStored(part.range);
  }

  void operator()(const Workload::Unmap &unmap) { simulator_.removeRegion(unmap.range); }

  void operator()(const Workload::Access &access) {
    simulator_.access(access.range, access.write, access.isHinted);
  }

  void operator()(const Workload::Discard &discard) {
    if (simulator_.isHinting() || discard.call == DiscardCall::MarkNeeded)
      simulator_.discard(discard.call, discard.range);
  }

  /// Waits where the filter would make the thread wait.
  void operator()(const Workload::Hint &hint) {
    if (!simulator_.isHinting())
      return;
    const Request &request = hint.request;
    const Pieces &pieces = request.pieces;
    simulator_.send(hint.thread, request);
    if (request.kind == Request::Kind::Advance)
      simulator_.awaitRoom(request.firstVisited());
    else if (request.kind == Request::Kind::Pieces && pieces.passed != 0)
      simulator_.awaitRoom(blockSize_.blockOf(pieces.first + (pieces.count - 1) * pieces.spacing));
  }

  /// Thousands of stores lie between two moves, and reach nearly every bucket. So a cursor whose
  /// block was evicted meanwhile faults in the rest of its piece, which on average is half.
  void operator()(const Workload::MoveCursor &move) {
    const Pieces &pieces = move.request.pieces;
    const AddressRange piece{pieces.first, pieces.first + pieces.passed};
    cursors_.erase(piece.begin - piece.size());
    cursors_.insert_or_assign(piece.begin, piece.end);
    (*this)(static_cast<const Workload::Hint &>(move));
    simulator_.access(piece, move.request.write);
    for (const Block block : std::exchange(evicted_, {})) {
      const AddressRange range = blockSize_.addresses(block);
      for (auto cursor = cursors_.lower_bound(range.begin);
           cursor != cursors_.end() && cursor->first < range.end; ++cursor)
        simulator_.access({std::midpoint(cursor->first, cursor->second), cursor->second},
                          move.request.write);
    }
  }

  void operator()(Workload::EndScatter) {
    cursors_.clear();
    evicted_.clear();
  }

private:
  BlockSize blockSize_;
  Simulator simulator_;
  RangeMap<bool> stored_;
  std::map<uintptr_t, uintptr_t> cursors_; ///< Where each one's piece begins and ends.
  std::set<Block> evicted_;                ///< Since a cursor last moved.
};

} // namespace

Outcome play(const Workload &workload, Setup setup, Duration longest) {
  setup.blockSize = workload.blockSize;
  return Player(workload, setup).play(workload.steps, longest);
}

} // namespace pagehint::sim
