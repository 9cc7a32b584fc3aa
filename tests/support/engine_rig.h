#pragma once

#include "engine/engine.h"
#include "sources/filter.h"

#include <set>

namespace pagehint {

/// A filter and an engine whose operations all complete at once, so that a test can follow single
/// decisions. The simulator is for I/O that takes time.
class EngineRig {
public:
  static constexpr BlockSize Size{HugePageBytes};
  /// Tests count blocks from here, so that they can name the ones before a region too.
  static constexpr Block First = 1000;

  EngineRig(Block dataBlocks, Block budgetBlocks, Mode mode = Mode::Buffered,
            Backing backing = Backing::ReadOnlyFile, Discarding discarding = Discarding::On)
      : model{Size, *map, mode, discarding} {
    engine.addRegion(addresses({0, dataBlocks}),
                     {.backing = backing, .canDiscard = backing == Backing::Scratch});
    setBudget(budgetBlocks);
    model.now = now;
  }

  static AddressRange addresses(BlockRange blocks) {
    return Size.addresses(BlockRange{First + blocks.begin, First + blocks.end});
  }

  void setBudget(Block blocks, bool kernelEnforces = true, bool hasNeighbours = false) {
    engine.setBudget({.bytes = blocks * Size.bytes(),
                      .kernelEnforces = kernelEnforces,
                      .hasNeighbours = hasNeighbours,
                      .cacheBytes = kernelEnforces ? blocks * Size.bytes() : SIZE_MAX});
  }

  void prefetch(BlockRange blocks, unsigned flags = 0, Tag tag = PAGEHINT_NO_TAG) {
    filter.prefetch({addresses(blocks), false}, flags, tag);
    settle();
  }

  void release(BlockRange blocks, unsigned priority, Tag tag = PAGEHINT_NO_TAG) {
    filter.release({addresses(blocks), false}, priority, tag);
    settle();
  }

  /// Hints as a compiled loop does. Returns how many blocks were absent when it reached them.
  Block sweep(BlockRange blocks, unsigned priority, Tag tag, unsigned flags = 0,
              bool descending = false) {
    Block misses = 0;
    for (Block done = 0; done < blocks.size(); ++done) {
      const Block block = descending ? blocks.end - 1 - done : blocks.begin + done;
      misses += resident.contains(block) ? 0 : 1;
      const BlockRange rest =
          descending ? BlockRange{blocks.begin, block + 1} : BlockRange{block, blocks.end};
      filter.prefetch({addresses(rest), descending}, flags | PAGEHINT_SWEEP, tag);
      if (done + 1 == blocks.size())
        filter.finish(tag);
      filter.release({addresses({block, block + 1}), descending}, priority, tag);
      settle();
      now += timePerBlock;
    }
    return misses;
  }

  /// Handles all requests and runs operations until there are no more.
  void settle() {
    queue.drain([&](const Request &request) { engine.handle(0, request, now); });
    for (auto started = engine.schedule(now); !started.empty(); started = engine.schedule(now)) {
      for (const Operation &operation : started) {
        for (const AddressRange &range : operation.discards)
          dropped.join(range, true);
        if (operation.kind == Operation::Kind::Evict) {
          resident.erase(operation.block - First);
          evicted.push_back(operation.block - First);
        } else if (operation.kind == Operation::Kind::EvictPages) {
          trimmed.insert(trimmed.end(), operation.pages.begin(), operation.pages.end());
        } else if (operation.fetchesPages()) {
          pages.insert(pages.end(), operation.pages.begin(), operation.pages.end());
        } else if (operation.kind != Operation::Kind::Discard) {
          resident.insert(operation.block - First);
        }
        peakResident = std::max<Block>(peakResident, std::ssize(resident));
        performed.push_back({operation.kind, operation.block - First});
        engine.complete({operation, latency});
      }
    }
  }

  Block fetched() const { return static_cast<Block>(counters[Counter::BlocksFetched]); }

  std::unique_ptr<BlockMap> map = std::make_unique<BlockMap>();
  Model model;
  Counters &counters = model.counters;
  Engine engine{model};
  RequestQueue queue;
  Filter filter{Size, *map, queue, counters};

  Time now{std::chrono::hours(1)};
  Duration timePerBlock = std::chrono::milliseconds(2);
  Duration latency = std::chrono::milliseconds(1);
  std::set<Block> resident;
  std::vector<Block> evicted;
  std::vector<AddressRange> pages;
  std::vector<AddressRange> trimmed;
  RangeMap<bool> dropped;
  std::vector<Operation> performed;
  Block peakResident = 0;
};

} // namespace pagehint
