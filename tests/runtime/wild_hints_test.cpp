// A hint may name any address and any length. UBSan checks the arithmetic on the way.
#include "support/engine_rig.h"
#include "support/property.h"

namespace pagehint {
namespace {

constexpr Block DataBlocks = 200;
constexpr Block BudgetBlocks = 24;
constexpr size_t BudgetBytes = BudgetBlocks * HugePageBytes;
constexpr auto MostNegative = static_cast<size_t>(PTRDIFF_MIN);

const AddressRange Data = EngineRig::addresses({0, DataBlocks});

/// Near a power of two or its negative, which takes in the limits of every type.
size_t anySize() {
  constexpr std::array<size_t, 8> Common{0,       8,           PageBytes,    128 * KiB,
                                         GiB / 4, PTRDIFF_MAX, MostNegative, SIZE_MAX};
  if (oneIn(2))
    return Common.at(anyIn(0, Common.size()));
  const size_t size = (size_t{1} << anyIn(0, 64)) + anyIn(0, 3) - 1;
  return oneIn(3) ? 0 - size : size;
}

ptrdiff_t anyLength() { return static_cast<ptrdiff_t>(anySize()); }

/// Only a hint that starts near paged memory gets far.
uintptr_t anyAddress() {
  if (oneIn(4))
    return anySize();
  return oneIn(4) ? Data.end + anySize() : anyIn(Data.begin, Data.end);
}

bool touchedOnlyData(const EngineRig &rig) {
  const auto isData = [](AddressRange range) { return Data.contains(range); };
  const auto isOnData = [](const Operation &operation) {
    return BlockRange{0, DataBlocks}.contains(operation.block) || operation.fetchesPages();
  };
  return std::ranges::all_of(rig.performed, isOnData) && std::ranges::all_of(rig.pages, isData) &&
         std::ranges::all_of(rig.trimmed, isData);
}

void giveAnyHint(Filter &filter, Tag tag) {
  const uintptr_t address = anyAddress();
  const Extent extent = Extent::of(pointerTo(address), anyLength());
  if (oneIn(5)) {
    filter.finish(tag);
    filter.release(extent, anySize(), tag);
  } else if (oneIn(5)) {
    filter.planIndirect(address, tag);
    filter.prefetchIndirect(address, anySize(), tag);
    filter.awaitedAt(address);
  } else {
    filter.prefetch(extent, oneIn(4) ? anySize() : PAGEHINT_SWEEP | anyIn(0, 2), tag);
  }
}

TEST(WildHints, TouchNothingOutsideTheRegions) {
  EXPECT_PROPERTY([] {
    EngineRig rig(DataBlocks, BudgetBlocks, Mode::Buffered,
                  static_cast<Backing>(anyIn(0, BackingCount)));
    for (size_t plans = anyIn(0, 20); plans > 0; --plans) {
      const Tag tag = oneIn(8) ? anySize() : anyIn(1, 3);
      rig.filter.plan(anyAddress(), anyLength(), anySize(), oneIn(3) ? anySize() : 1, tag,
                      BudgetBytes, anySize());
      for (size_t hints = anyIn(1, 5); hints > 0; --hints) {
        giveAnyHint(rig.filter, tag);
        rig.settle();
        rig.now += rig.timePerBlock;
      }
    }
    RC_ASSERT(touchedOnlyData(rig));
  });
}

TEST(WildHints, EveryExtremePlanCanBeFollowedBothWays) {
  constexpr std::array<size_t, 7> Sizes{
      0, 8, 128 * KiB, AddressLimit, PTRDIFF_MAX, MostNegative, SIZE_MAX};
  EngineRig rig(DataBlocks, BudgetBlocks, Mode::Buffered, Backing::Scratch);
  const uintptr_t middle = Data.begin + Data.size() / 2;
  Tag tag = 0;
  for (const size_t step : Sizes)
    for (const size_t window : Sizes)
      for (const size_t spacing : Sizes)
        for (const ptrdiff_t length : {PTRDIFF_MIN, PTRDIFF_MAX}) {
          rig.filter.plan(middle, static_cast<ptrdiff_t>(step), window, 1, ++tag, BudgetBytes,
                          spacing);
          for (const uintptr_t address : {middle, middle + MiB, middle - MiB})
            rig.filter.prefetch(Extent::of(pointerTo(address), length), PAGEHINT_SWEEP, tag);
          rig.settle();
          rig.now += std::chrono::seconds(1);
          rig.settle();
          rig.release({0, DataBlocks}, 0);
        }
  EXPECT_GT(rig.fetched(), 0);
  EXPECT_GT(rig.pages.size(), 0);
  EXPECT_TRUE(touchedOnlyData(rig));
}

} // namespace
} // namespace pagehint
