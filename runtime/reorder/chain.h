#pragma once

#include "reorder/shared_memory.h"
#include "reorder/working_set.h"

#include <pagehint/hint_abi.h>
#include <span>

namespace pagehint {

/// The code of a nest, and the values that it needs.
struct NestTask {
  pagehint_nest_body *body = nullptr;
  std::span<std::byte> state;
  size_t threads = 1;
  /// The program needs its results, or will touch memory before any other nest.
  bool isLast = false;
};

/// One thread's deferred nests. It decides which to take, and runs them as a wavefront.
class Chain {
public:
  struct Limits {
    /// Those for a thread that has so much memory.
    static Limits within(size_t budget);
    /// Whether one outer iteration goes through more than there is room for.
    bool needTiles(const NestShape &shape) const;

    size_t bandBytes;
    size_t mostWorkingSet;
    /// A nest that sweeps less is deferred only if it has to wait for another.
    size_t leastSweptBytes;
    /// More would be fetched in pieces, which only the compiler's hints describe.
    size_t mostArrays;
  };

  class Observer {
  public:
    virtual ~Observer() = default;

    virtual void beginWavefront(const WorkingSet &data, size_t nests) = 0;
    virtual void beginRound(const WorkingSet &data, const Progress &done) = 0;
    virtual void endWavefront(const WorkingSet &data) = 0;
    /// A nest or a store could not join or pass the others, since it may write shared memory.
    virtual void refuseSharedWrite() = 0;
  };

  Chain(Limits limits, SharedRanges shared, Observer &observer)
      : limits_(limits), shared_(std::move(shared)), observer_(observer) {}

  bool empty() const { return nests_.empty(); }

  bool isLarge(const NestShape &shape) const {
    return shape.sweptBytes() >= limits_.leastSweptBytes;
  }
  bool couldStartWith(const NestShape &shape, size_t threads) const;
  bool mayWriteSharedMemory(const NestShape &shape) const { return shared_.mayBeWrittenBy(shape); }

  /// Returns false if the caller must run the nest now, which it then safely can.
  bool defer(const NestShape &shape, const NestTask &task);
  /// The same, but a nest whose statements make several small nests is deferred as those.
  bool offer(const NestShape &shape, size_t iterations, const size_t *accesses,
             const NestTask &task);

  bool mayTouch(AddressRange range) const {
    return wavefront_.before(range, true) != wavefront_.done();
  }

  /// Runs whatever must come before an access to the range.
  void runBefore(AddressRange range, bool writes);

  void runAll();

private:
  struct Nest {
    pagehint_nest_body *body;
    std::vector<std::byte> state;
  };

  size_t bandOf(const NestShape &shape, size_t threads) const;
  bool addIfItFits(const NestShape &shape, const NestTask &task);
  bool deferInGroups(size_t iterations, const size_t *accesses, const NestTask &task);
  void runBeforeSharedWrite();
  void runTo(const Progress &progress);
  void runWavefront();
  void clear();
  void countCheck();

  Limits limits_;
  SharedRanges shared_;
  Observer &observer_;
  Wavefront wavefront_;
  std::vector<Nest> nests_;
  size_t checksSinceLargeNest_ = 0;
};

} // namespace pagehint
