// The filter and the engine under random programs, with requests that arrive while I/O is in
// flight.
#include "sim/simulator.h"
#include "sources/filter.h"
#include "support/property.h"

namespace pagehint {
namespace {

constexpr BlockSize Size{HugePageBytes};
constexpr Block FirstBlock = 1000;
constexpr Block ArrayBlocks = 40;
constexpr size_t Arrays = 3;
constexpr size_t ThreadCount = 3;

AddressRange array(size_t index) {
  const Block first = FirstBlock + static_cast<Block>(index) * ArrayBlocks;
  return Size.addresses(BlockRange{first, first + ArrayBlocks});
}

AddressRange anyPartOfAnArray() {
  const AddressRange whole = array(anyIn(0, Arrays));
  const size_t unit = oneIn(2) ? PageBytes : HugePageBytes;
  const uintptr_t begin = whole.begin + anyIn(0, whole.size() / unit) * unit;
  return whole.intersect({begin, begin + anyIn(1, 12 * HugePageBytes / unit) * unit});
}

sim::Setup anySetup() {
  sim::Setup setup{.limitBytes = anyIn(40, 100) * MiB,
                   .mode = oneIn(3) ? static_cast<Mode>(anyIn(1, 3)) : Mode::Buffered,
                   .discarding = oneIn(3) ? Discarding::Lazy : Discarding::On};
  setup.machine = setup.machine.slowedBy(static_cast<double>(anyIn(1, 6)));
  setup.machine.queueDepth = anyIn(1, 8);
  setup.machine.dirtyRatio = oneIn(2) ? 1 : 0.1;
  return setup;
}

/// Threads that sweep, gather, scatter and discard, one small step of one of them at a time.
class RandomProgram {
public:
  explicit RandomProgram(const sim::Setup &setup) : simulator(setup) {
    for (size_t index = 0; index < Arrays; ++index)
      remap(index);
    simulator.onOperation = [this](const Operation &operation) { check(operation); };
  }

  void step(bool onlySweeps) {
    const auto index = static_cast<ThreadIndex>(anyIn(0, ThreadCount));
    Thread &thread = threads_.at(index);
    if (onlySweeps || oneIn(2))
      sweep(index, thread);
    else if (oneIn(20))
      remap(anyIn(0, Arrays));
    else if (oneIn(3))
      discard();
    else if (oneIn(2))
      hintByHand(thread);
    else
      scatter(index, thread);
    send(index, thread);
    simulator.compute(std::chrono::microseconds(anyIn(0, 600)));
  }

  sim::Simulator simulator;

private:
  struct Thread {
    explicit Thread(const BlockMap &map) : filter(Size, map, queue, counters) {}

    RequestQueue queue;
    Counters counters;
    Filter filter;
    AddressRange rest; ///< Of its sweep.
    bool writes = false;
  };

  void check(const Operation &operation) const {
    // Nothing that the program may still read is dropped, dirty or not.
    for (const AddressRange &pages : operation.discards)
      RC_ASSERT(unwanted_.sizeWithin(pages) == pages.size());
    for (const AddressRange &pages : operation.ranges(Size))
      RC_ASSERT(AddressRange(array(0).begin, array(Arrays - 1).end).contains(pages));
  }

  void send(ThreadIndex index, Thread &thread) {
    thread.queue.drain([&](const Request &request) { simulator.send(index, request); });
  }

  void use(AddressRange pages, bool write) {
    if (unwanted_.find(pages) != nullptr) {
      RC_ASSERT(simulator.discard(DiscardCall::MarkNeeded, pages));
      unwanted_.erase(pages);
    }
    simulator.access(pages, write);
  }

  void sweep(ThreadIndex index, Thread &thread) {
    constexpr Tag Swept = 1;
    if (thread.rest.empty()) {
      thread.rest = anyPartOfAnArray();
      thread.writes = oneIn(2);
    }
    const AddressRange strip = firstSliceOf(thread.rest, HugePageBytes);
    const std::optional<Block> awaited = thread.filter.prefetch(
        {thread.rest}, PAGEHINT_SWEEP | (thread.writes ? PAGEHINT_WRITE : 0), Swept);
    send(index, thread);
    if (awaited)
      RC_ASSERT(simulator.awaitRoom(*awaited));
    use(strip, thread.writes);
    if ((thread.rest.begin = strip.end) == thread.rest.end)
      thread.filter.finish(Swept);
    thread.filter.release({strip}, anyIn(0, 3), Swept);
  }

  void scatter(ThreadIndex index, Thread &thread) {
    const uintptr_t address = anyPartOfAnArray().begin;
    const bool isCursor = oneIn(2);
    thread.filter.prefetchIndirect(address, isCursor ? PAGEHINT_SWEEP | PAGEHINT_WRITE : 0, 2);
    const std::optional<Block> awaited = isCursor ? thread.filter.awaitedAt(address) : std::nullopt;
    send(index, thread);
    if (awaited)
      RC_ASSERT(simulator.awaitRoom(*awaited));
    use({address, address + PageBytes}, isCursor);
  }

  static void hintByHand(Thread &thread) {
    if (oneIn(2))
      thread.filter.prefetch({anyPartOfAnArray(), oneIn(2)}, anyIn(0, 2), PAGEHINT_NO_TAG);
    else
      thread.filter.release({anyPartOfAnArray(), oneIn(2)}, anyIn(0, 3), PAGEHINT_NO_TAG);
  }

  void discard() {
    const auto call = static_cast<DiscardCall>(anyIn(0, 5));
    const AddressRange pages = call == DiscardCall::Flush ? AllAddresses : anyPartOfAnArray();
    const bool leavesNoMark = call == DiscardCall::Drop || call == DiscardCall::Overwrite;
    const auto marked = unwanted_.entries(pages);
    if (call == DiscardCall::MarkDiscardable || leavesNoMark)
      unwanted_.join(pages, true);
    RC_ASSERT(simulator.discard(call, pages));
    if (call == DiscardCall::MarkNeeded || leavesNoMark)
      unwanted_.erase(pages);
    for (const auto &part : marked)
      if (leavesNoMark)
        unwanted_.join(part.range, true);
  }

  void remap(size_t index) {
    simulator.addRegion(array(index), oneIn(4) ? Backing::WritableFile : Backing::Scratch);
    unwanted_.erase(array(index));
    for (Thread &thread : threads_)
      if (thread.rest.overlaps(array(index)))
        thread.rest = {};
  }

  const BlockMap &map_ = simulator.model().map;
  std::array<Thread, ThreadCount> threads_{Thread(map_), Thread(map_), Thread(map_)};
  RangeMap<bool> unwanted_; ///< What the program has given up.
};

TEST(Interleavings, OfSweepsNeverPassTheBudget) {
  EXPECT_PROPERTY([] {
    const sim::Setup setup = anySetup();
    const auto program = std::make_unique<RandomProgram>(setup);
    for (size_t left = anyIn(1, 300); left > 0; --left) {
      program->step(true);
      RC_ASSERT(program->simulator.store().cache().residentBytes() <= setup.budget().bytes);
    }
  });
}

TEST(Interleavings, KeepTheBudgetAndTheContentsAndWakeEveryWaiter) {
  EXPECT_PROPERTY([] {
    const sim::Setup setup = anySetup();
    const auto program = std::make_unique<RandomProgram>(setup);
    const sim::Simulator &simulator = program->simulator;
    for (size_t left = anyIn(1, 300); left > 0; --left)
      program->step(false);

    // The simulated page cache keeps its own count, so the engine is not checked against itself.
    program->simulator.compute(1s);
    const size_t resident = simulator.store().cache().residentBytes();
    RC_ASSERT(simulator.store().nextCompletion() == Time::max());
    RC_ASSERT(resident <= setup.budget().bytes);
    RC_ASSERT(resident <= simulator.model().blocks.chargedBytes());
    RC_ASSERT(simulator.model().blocks.leavingBytes() == 0U);
    RC_ASSERT(!simulator.discarder().isDiscarding(AllAddresses));
  });
}

} // namespace
} // namespace pagehint
