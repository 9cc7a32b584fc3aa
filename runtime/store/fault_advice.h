#pragma once

#include "model/model.h"

namespace pagehint {

/// Tells the kernel how much a fault in each region should read: a huge page for sweeps, and a
/// small one for pieces and scattered accesses. Under MADV_RANDOM it reads no more than that folio.
///
/// Advice always covers a whole region, because the program could not mremap a mapping that advice
/// had split. So ordinary memory, of which a region is only a part, gets none.
class FaultAdvice {
public:
  using Entry = RegionTable::Entry;

  explicit FaultAdvice(Model &model) : model_(model) {}

  void prepareNewRegion(Entry &region) const;
  void prepareForBlock(Entry &region, Time now) const;
  static void prepareForPages(Entry &region, Time now, bool readsAround = false);

  /// Undoes the advice for regions that have not been fetched from lately. During a scatter, all
  /// that have not been swept since it began get small pages, and without `readsAround` one at a
  /// time.
  void review(std::optional<Time> scatteredSince, bool readsAround, Time now);
  /// Acts on the predictor's choice between blocks and pages.
  void followUse(Time now);
  /// A thread that reclaims hides a whole folio from the others, and the kernel kills a cgroup in
  /// which it finds none. So with many threads in little memory, faults read single pages.
  void followThreadCount(size_t threads, Time now);
  /// Under a policy a block is what comes and goes, so files that are only read get huge pages too.
  void followPolicy();
  /// Follows the program's own MADV_RANDOM, which other advice would otherwise undo.
  void expectRandomAccess(AddressRange range, bool isRandom, Time now);

  /// Huge pages suit scratch even where nothing hints. A user's file gets them only for sweeps.
  bool keepsHugePages(const Region &region) const {
    return region.backing == Backing::Scratch ||
           (hasPolicy_ && region.backing == Backing::ReadOnlyFile && !region.hidesResidency);
  }

private:
  void followUse(Entry &region, Time now) const;
  bool adviseHugePages(AddressRange range) const;
  void adviseAtRest(const Entry &region) const;

  Model &model_;
  const bool advises_ = model_.mode != Mode::Off; ///< Otherwise faults are left as they are.
  std::optional<Time> scatteredSince_;
  bool readsAround_ = false;
  bool hasTooManyThreads_ = false;
  bool hasPolicy_ = false; ///< As of the last advice.
};

} // namespace pagehint
