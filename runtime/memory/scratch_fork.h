#pragma once

#include "memory/mover.h"
#include "memory/scratch_memory.h"
#include "memory/warnings.h"

namespace pagehint {

/// Scratch is a shared mapping, so parent and child would see each other's writes.
///
/// The cheap cure is to map it privately just before fork, which makes it copy-on-write in both.
/// What either writes is then ordinary memory, and has to go back to scratch before it fills the
/// limit. Where that cannot be relied on, the child gets a copy. It is not thread-safe.
class ScratchFork {
public:
  ScratchFork(RangeTable &table, PagerLink &link, ScratchMemory &scratch, WorldStop &worldStop,
              Mover &mover, Counters &counters, Warnings &warnings)
      : table_(table), link_(link), scratch_(scratch), worldStop_(worldStop), mover_(mover),
        counters_(counters), warnings_(warnings) {}

  void prepare(bool mayCopyOnWrite);
  /// For a child that has its parent's very descriptors, so that the parent must not close its
  /// file.
  /// It allocates nothing.
  void shareDescriptors();
  /// Says why the child got no scratch of its own, if it did not.
  std::optional<Error> resumeInParent();
  /// Until this has succeeded, the child must write nothing of the program's. The pager must be
  /// gone.
  bool resumeInChild();

  /// Makes what no other process maps any longer ordinary scratch again, if some child has gone.
  void reclaimFromChildren();
  /// Whether that may yet find something to do.
  bool awaitsChildren() const { return bytesOfChildren_ || scratch_.space().retainsAny(); }
  /// Ends copy-on-write where pages have been written, and in all of `aboutToBeWritten`. That takes
  /// a copy of what another process still maps. Returns false if the threads could not be stopped.
  [[nodiscard]] bool endCopyOnWrite(AddressRange aboutToBeWritten = {});
  void endCopyOnWriteOrWarn(AddressRange aboutToBeWritten = {});

private:
  using Part = home::Scratch;

  struct ForChild {
    ScratchSpace space;
    RangeMap<Part> copies;
    std::vector<os::Mapping> protections;
    os::ChildLocks::Holder locks;
    std::optional<Error> error;
    bool sharesDescriptors = false;
  };

  void makeCopyOnWrite(bool isAll, ForChild &child);
  void copyTheRest(ForChild &child) const;
  std::optional<Error> copyPart(AddressRange range, const Part &part, bool maySkipBlanks,
                                ForChild &child) const;

  template <typename Visit>
  [[nodiscard]] bool forEachWritable(Visit visit);
  void copy(const Exclusive &exclusive, const os::Mapping &mapping, Contents contents,
            const std::vector<AddressRange> &parts);

  RangeTable &table_;
  PagerLink &link_;
  ScratchMemory &scratch_;
  WorldStop &worldStop_;
  Mover &mover_;
  Counters &counters_;
  Warnings &warnings_;
  std::optional<ForChild> forChild_;
  std::vector<ScratchSpace> keptForChildren_;
  Time lastFork_;
  /// What children were last seen to map, of what is copy-on-write. Null once that is nothing.
  std::optional<size_t> bytesOfChildren_;
};

} // namespace pagehint
