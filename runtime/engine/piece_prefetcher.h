#pragma once

#include "engine/prefetcher.h"

namespace pagehint {

/// Fetches parts of blocks, for strides, columns, gathers and scatters. Their memory is still
/// accounted for block by block.
class PiecePrefetcher {
public:
  PiecePrefetcher(Model &model, Dispatcher &dispatcher, GranularityChooser &granularity,
                  Replacement &replacement, Prefetcher &blocks)
      : model_(model), dispatcher_(dispatcher), granularity_(granularity),
        replacement_(replacement), blocks_(blocks) {}

  void add(const Request &request);
  /// Starts what it can, and returns the bytes that have to wait for room.
  size_t run();

private:
  struct Pending : Request {
    size_t doneBytes = 0; ///< Of the first piece, which may span several blocks.
  };

  struct WholeArray {
    AddressRange range;
    Time lastRequest;
  };

  bool fitsWhole(AddressRange array);
  bool claim(Block block, AddressRange pages, bool write, Tag tag);
  void markSpent(const Pieces &pieces);

  Model &model_;
  Dispatcher &dispatcher_;
  GranularityChooser &granularity_;
  Replacement &replacement_;
  Prefetcher &blocks_;
  std::deque<Pending> pending_;
  std::vector<WholeArray> wholeArrays_;
};

} // namespace pagehint
