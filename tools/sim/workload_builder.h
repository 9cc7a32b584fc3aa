#pragma once

#include "sim/workload.h"
#include "support/range_map.h"

#include <deque>
#include <set>

namespace pagehint::sim {

/// Makes a workload from a stream of requests, recorded or generated.
///
/// No trace holds the program's loads and stores, so they are inferred from what it asks for. A
/// sweep uses the block that it has reached. Pieces are asked for ahead, and used a few requests
/// later. What makes no sense, as in a damaged trace, is left out.
class WorkloadBuilder {
public:
  explicit WorkloadBuilder(BlockSize blockSize) { workload_.blockSize = blockSize; }

  /// The time of the calls that follow. A tag that falls silent has finished its loop.
  void setTime(Duration sinceStart);

  void map(AddressRange range, Backing backing);
  void unmap(AddressRange range);
  void discard(DiscardCall call, AddressRange range);
  void hint(ThreadIndex thread, const Request &request);
  void useWithoutHint(Block block, bool write);
  /// Spreads the program's computing over the accesses since the last call.
  void addWork(Duration work);

  Workload finish();

private:
  /// What one tag of one thread has asked for.
  struct Site {
    std::deque<Request> unused; ///< Pieces that the program has yet to reach.
    std::set<uintptr_t> cursors;
    Duration lastRequest{};
  };

  void addPieces(ThreadIndex thread, const Request &request);
  void usePieces(const Request &request);
  void access(AddressRange range, bool write, bool isHinted = true);
  void noteContents(AddressRange range, bool write);
  void endLoops(Duration before);

  Workload workload_;
  Duration now_{};
  std::map<std::pair<ThreadIndex, Tag>, Site> sites_;
  std::map<std::pair<ThreadIndex, Tag>, Request> lastAdvances_;
  RangeMap<bool> mapped_;
  RangeMap<bool> untouched_; ///< Scratch that has not been used since it was mapped.
  std::set<Block> inPieces_; ///< The blocks of which pieces have been asked for.
  size_t firstWithoutWork_ = 0;
};

} // namespace pagehint::sim
