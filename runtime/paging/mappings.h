#pragma once

#include "os/executor.h"
#include "os/page_tables.h"
#include "os/virtual_memory.h"
#include "os/write_back.h"
#include "paging/kernel_ranges.h"
#include "scheduling/operation.h"
#include "support/range_map.h"

#include <array>

namespace pagehint {

/// Knows how each kind of mapping is best fetched and evicted.
class Mappings {
public:
  /// Without `advises` the kernel's treatment of faults is left as it is.
  Mappings(BlockSize blockSize, bool advises, const KernelRanges &kernel)
      : blockSize_(blockSize), advises_(advises), kernel_(kernel) {}

  void add(AddressRange range, const Region &region);
  void remove(AddressRange range) { mappings_.erase(range); }

  /// Opens the files that are mapped and closes those that no longer are. It must always run on
  /// the same thread, which `hasPrivateDescriptors` describes.
  void updateFiles(bool hasPrivateDescriptors);

  /// Why some scratch could not be written, if so. It must run on that thread too.
  std::optional<Error> lostWrites(Time now, bool isLast);

  /// All that the kernel holds of scratch, mapped or not, or 0. It must run on that thread too.
  size_t cachedScratchBytes(Time now);

  std::vector<os::Step> stepsFor(const Operation &operation, Time now);

  /// Undoes the advice for mappings that have not been fetched from lately. While `isScattered`,
  /// all but those that are being swept get small pages, and without `readsAround` one at a time.
  void review(bool isScattered, bool readsAround, Time now);

  /// Under a policy a block is what comes and goes, so files that are only read get huge pages too.
  void setGoverned(bool isGoverned);
  /// Follows the program's own MADV_RANDOM, which other advice would otherwise undo.
  void expectRandomAccess(AddressRange range, bool isRandom, Time now);

  /// Tells the sweeps that nothing hints from scattered accesses, where uses are sampled.
  void noteUse(Block block);

  /// Makes the next use of the range fault, without a read. Returns false where it cannot.
  bool dropPageTables(AddressRange range);
  /// True of any writable mapping if the kernel does not say. `isOwnThread` is whether the caller
  /// is the thread that opens the files.
  bool isModified(AddressRange range, bool isOwnThread = true) const;

private:
  struct Mapping {
    Region region;
    int descriptor = -1;
    int directDescriptor = -1;
    bool readsHugePages = false;
    bool hasHadSmallPages = false;
    bool isScattered = false;
    bool isRandom = false;
    bool readsAround = false; ///< While it has small pages.
    std::array<Block, 4> lastUsed{};
    int orderliness = 0; ///< Positive while most blocks are used after a neighbour.
    unsigned blocksSinceReview = 0;
    std::optional<Time> lastPageFetch; ///< Set while faults read only their own page.
    std::optional<Time> lastFetch;     ///< Set while faults read only their own block.
  };

  struct File {
    os::Descriptor forSteps;
    os::Descriptor direct; ///< Only on an overlay.
    std::unique_ptr<os::WriteWatch> watch;
  };

  using Entry = RangeMap<Mapping>::Entry;
  using FileKey = std::pair<uint64_t, uint64_t>;

  static File open(const Region &region);
  std::vector<os::Step> stepsForPages(const Operation &operation, Time now);
  std::vector<os::Step> stepsForDiscards(const std::vector<AddressRange> &discards) const;
  void addSteps(Operation::Kind kind, AddressRange range, Time now, std::vector<os::Step> &steps);
  void addReadAhead(AddressRange range, std::vector<os::Step> &steps) const;
  static void useSmallPages(Entry &entry, Time now, bool readsAround = false);
  void prepareForFetch(Entry &entry, Time now) const;
  bool adviseHugePages(AddressRange range) const;
  bool keepsHugePages(const Region &region) const;
  void adviseAtRest(const Entry &entry) const;

  BlockSize blockSize_;
  bool advises_;
  bool isGoverned_ = false;
  const KernelRanges &kernel_;
  bool hasPrivateDescriptors_ = false;
  bool countsHugeMisses_ = os::countsHugeMisses();
  bool canPopulate_ = os::canPopulate();
  /// It keeps a descriptor, so it is only for a thread whose descriptors the program cannot close.
  std::optional<os::PageTables> pageTables_;
  RangeMap<Mapping> mappings_;
  std::map<FileKey, File> files_;
  size_t cachedScratchBytes_ = 0;
  Time nextCount_;
};

} // namespace pagehint
