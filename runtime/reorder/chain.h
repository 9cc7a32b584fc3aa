#pragma once

#include "reorder/cleared_ranges.h"
#include "reorder/ending.h"
#include "reorder/freed_blocks.h"
#include "reorder/permissions.h"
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
  /// Any thread can run it.
  bool isPortable = false;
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
    virtual void beginRound(const WorkingSet &data, const Progress &left) = 0;
    virtual void endWavefront(const WorkingSet &data) = 0;
    /// Follows the wavefront, which has gone through the data once for so many large nests.
    virtual void endChain(Ending ending, size_t largeNests) = 0;
    /// A nest or a store could not join or pass the others, since it may write shared memory.
    virtual void refuseSharedWrite() = 0;
    /// The nests have finished with a part of a block that the program has freed.
    virtual void dropContents(AddressRange range) = 0;
    /// They have finished with all of it.
    virtual void freeBlock(AddressRange block) = 0;
  };

  /// `permissions` are for a program that handles faults.
  Chain(Limits limits, SharedRanges shared, Observer &observer,
        std::optional<Permissions> permissions = {})
      : limits_(limits), shared_(std::move(shared)), permissions_(std::move(permissions)),
        observer_(observer) {}

  bool empty() const { return nests_.empty(); }
  bool isPortable() const { return std::ranges::all_of(nests_, &Nest::isPortable); }

  bool isLarge(const NestShape &shape) const {
    return shape.sweptBytes() >= limits_.leastSweptBytes;
  }
  bool couldStartWith(const NestShape &shape, size_t threads) const;
  /// Whether the nest has to run in its own order and at its own time. All others have then run.
  bool refuses(const NestShape &shape);

  /// Returns false if the caller must run the nest now, which it then safely can.
  bool defer(const NestShape &shape, const NestTask &task);
  /// The same, but a nest whose statements make several small nests is deferred as those.
  bool offer(const NestShape &shape, const size_t *accesses, bool carries, const NestTask &task);

  bool mayTouch(AddressRange range) const {
    return wavefront_.before(range, true) != wavefront_.left();
  }

  /// Runs whatever must come before an access to the range.
  void runBefore(AddressRange range, bool writes);
  /// The same for an access that is no step towards the chain's end, such as another thread's.
  /// Returns a range around it that needs nothing more, until another nest is offered.
  AddressRange runBeforeUncounted(AddressRange range, bool writes);
  /// The same for a range that merely includes what a library will touch.
  void runBeforeLibraryUses(AddressRange range, bool writes);
  /// Runs whatever must come before another process hears from this one. It may then overwrite
  /// memory that they share.
  void runBeforeMessage();
  /// Takes over a block that the program frees, if nests may still use it. Returns whether it did.
  bool keepFreed(AddressRange block);
  /// Gives one of those back to the program, if it has about that size.
  std::optional<AddressRange> reuseFreed(size_t bytes) { return freed_.take(bytes); }
  void noteAllocation(AddressRange block);
  /// Counts a step of the program's that took a call to the runtime.
  void countCheck();

  void runAll(Ending ending);

  /// A nest may set errno, as through sqrt, and a later call may set it first. So what the program
  /// sets is noted here in its place among the nests. 0 stands for no change.
  void noteErrno(int number);
  /// What errno would be, once no nest waits.
  int finalErrno() const { return errno_; }

private:
  struct Nest {
    pagehint_nest_body *body;
    std::vector<std::byte> state;
    bool isPortable;
    int errorNumber = 0;
    /// The band that set it, or past all bands if the program did afterwards.
    size_t errorPlace = 0;
  };

  size_t bandOf(const NestShape &shape, size_t threads) const;
  bool mayFault(AddressRange range, bool writes) const;
  std::optional<Ending> objectionTo(const NestShape &shape) const;
  bool addIfItFits(const NestShape &shape, const NestTask &task);
  bool deferInGroups(const NestShape &whole, const size_t *accesses, const NestTask &task);
  void runBeforeSharedWrite();
  void runTo(const Progress &progress);
  void runWavefront(Ending ending);
  void dropFreedParts(const WorkingSet &data, std::vector<size_t> &droppedBytes);
  void clear();

  Limits limits_;
  SharedRanges shared_;
  std::optional<Permissions> permissions_;
  Observer &observer_;
  Wavefront wavefront_;
  std::vector<Nest> nests_;
  FreedBlocks freed_;
  ClearedRanges cleared_;
  size_t checksSinceLargeNest_ = 0;
  size_t quickChecks_ = 0;
  bool readsSharedMemory_ = false;
  int errno_ = 0;
};

} // namespace pagehint
