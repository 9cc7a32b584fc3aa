#pragma once

#include "engine/recent_units.h"
#include "model/model.h"

namespace pagehint {

/// Releases and predictions can be wrong, and the budget is less than the room that the kernel has.
/// So each array's reads are set against those of a cache that keeps what was used last, as the
/// kernel does. An array that has lost too much is left to the kernel for a while.
class Audit {
public:
  explicit Audit(Model &model) : model_(model) {}

  /// A hint has announced a use of the block, or a fault or a sample has shown one.
  void noteUse(Block block) {
    // Neighbours have a claim to the rest of the room.
    const PagingBudget &budget = model_.budget;
    const size_t room = std::max(budget.bytes, budget.hasNeighbours ? 0 : budget.cacheBytes);
    const size_t bytes = model_.bytesOf(block);
    if (!applies())
      return;
    const bool misses = recent_.misses(block, room / model_.blockSize.bytes() + spareBlocks());
    if (misses)
      book(block, signedSize(bytes + tuning.waitInFault.of(bytes)));
    lateMisses_ = lateMisses_ << 1 | (misses ? 1 : 0);
    model_.fitsOnlyInPages =
        spareBlocks() > 0 && std::cmp_less_equal(std::popcount(lateMisses_), spareBlocks());
  }

  /// Bytes of the block have been fetched, or faulted in.
  void noteRead(Block block, size_t bytes) {
    PagedRegion &region = model_.regionOf(block)->value;
    // Nothing shows what hints would save meanwhile, so after enough reads they get another try.
    if (region.isLeftToKernel)
      region.gainBytes += tuning.forgivenLoss.of(signedSize(bytes));
    else
      book(block, -signedSize(bytes));
    if (region.isLeftToKernel && region.gainBytes >= 0) {
      region.isLeftToKernel = false;
      mayFitInPages_ &= !std::exchange(model_.fitsOnlyInPages, false);
    }
  }

  void forget(BlockRange blocks) { recent_.forget(blocks); }

private:
  static ptrdiff_t signedSize(size_t bytes) { return static_cast<ptrdiff_t>(bytes); }
  bool applies() const {
    return model_.mode == Mode::Buffered && model_.budget.kernelEnforces && !model_.hasPolicy &&
           !model_.followsPlan;
  }

  /// Among few blocks, the parts of them that go unused can decide whether a loop's data fits.
  size_t spareBlocks() const {
    const bool hasFew = std::cmp_less(model_.budgetBlocks(), tuning.fewBlocks);
    return mayFitInPages_ && hasFew ? tuning.blocksInUse : 0;
  }

  void book(Block block, ptrdiff_t bytes) {
    PagedRegion &region = model_.regionOf(block)->value;
    if (region.isLeftToKernel || !region.use.wantsBlocks() || !applies())
      return;
    const ptrdiff_t floor = -signedSize(tuning.mostLostBlocks * model_.blockSize.bytes());
    region.gainBytes = std::clamp(region.gainBytes + bytes, floor, signedSize(model_.budget.bytes));
    region.isLeftToKernel = region.gainBytes == floor;
    model_.counters.add(Counter::ArraysLeftToKernel, region.isLeftToKernel ? 1 : 0);
  }

  Model &model_;
  RecentUnits recent_;
  uint64_t lateMisses_ = UINT64_MAX; ///< A bit for each of the latest uses.
  bool mayFitInPages_ = true;        ///< Until the kernel has had to read much, too.
};

} // namespace pagehint
