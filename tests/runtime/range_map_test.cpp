#include "support/range_map.h"

#include "support/property.h"

namespace pagehint {
namespace {

constexpr size_t Addresses = 64;

/// A value for each address, with 0 for none.
using Values = std::array<int, Addresses>;

AddressRange anyRange() {
  const size_t begin = anyIn(0, Addresses);
  return {begin, anyIn(begin, std::min(begin + 16, Addresses) + 1)};
}

void fill(Values &values, AddressRange range, int value) {
  std::fill_n(values.begin() + range.begin, range.size(), value);
}

Values valuesOf(const RangeMap<int> &map) {
  Values values{};
  map.forEach(AllAddresses, [&](AddressRange part, int value) { fill(values, part, value); });
  return values;
}

RangeMap<int> anyMap() {
  RangeMap<int> map;
  for (size_t left = anyIn(0, 12); left > 0; --left)
    map.assign(anyRange(), oneIn(2) ? 1 : 2);
  return map;
}

TEST(RangeMap, AgreesWithAnArray) {
  EXPECT_PROPERTY([](const std::vector<std::array<uint8_t, 3>> &edits) {
    RangeMap<int> map;
    std::array<int, 256> expected{};
    for (const auto &[begin, end, value] : edits) {
      const AddressRange range{std::min(begin, end), std::max(begin, end)};
      std::fill(&expected.at(range.begin), &expected.at(range.end), value % 3);
      if (value % 3 == 0)
        map.erase(range);
      else
        map.assign(range, value % 3);
    }
    std::array<int, 256> found{};
    map.forEach(AllAddresses, [&](AddressRange part, int value) {
      std::fill(&found.at(part.begin), &found.at(part.end), value);
    });
    RC_ASSERT(found == expected);
    RC_ASSERT(map.totalSize() == expected.size() - std::ranges::count(expected, 0));
  });
}

TEST(RangeMap, JoinAssignsAndMergesOnlyWithEqualValuesBesideIt) {
  EXPECT_PROPERTY([] {
    RangeMap<int> map = anyMap();
    Values expected = valuesOf(map);
    const AddressRange range = anyRange();
    RC_PRE(!range.empty());
    AddressRange merged = range;
    if (range.begin > 0 && expected.at(range.begin - 1) == 1)
      merged.begin = map.atOrAfter(range.begin - 1)->range.begin;
    if (range.end < Addresses && expected.at(range.end) == 1)
      merged.end = map.atOrAfter(range.end)->range.end;
    map.join(range, 1);
    fill(expected, range, 1);
    RC_ASSERT(valuesOf(map) == expected);
    RC_ASSERT(map.find(range)->range.begin == merged.begin);
    RC_ASSERT(map.find(range)->range.end == merged.end);
  });
}

TEST(RangeMap, ExtractReturnsExactlyWhatItErases) {
  EXPECT_PROPERTY([] {
    RangeMap<int> map = anyMap();
    const Values before = valuesOf(map);
    const AddressRange range = anyRange();
    const std::vector<RangeMap<int>::Entry> parts = map.extract(range);
    Values expected = before;
    fill(expected, range, 0);
    RC_ASSERT(valuesOf(map) == expected);
    for (const auto &[part, value] : parts) {
      RC_ASSERT(range.contains(part) && !part.empty());
      fill(expected, part, value);
    }
    RC_ASSERT(expected == before);
  });
}

TEST(RangeMap, FirstGapIsTheLowestAlignedPlaceThatIsFree) {
  EXPECT_PROPERTY([] {
    const RangeMap<int> map = anyMap();
    const Values values = valuesOf(map);
    const size_t size = anyIn(1, 12);
    const size_t alignment = size_t{1} << anyIn(0, 5);
    size_t expected = 0;
    for (size_t address = 0; address < std::min(expected + size, Addresses); ++address)
      if (address >= expected && values.at(address) != 0)
        expected = alignUp(address + 1, alignment);
    RC_ASSERT(map.firstGap(size, alignment) == expected);
  });
}

} // namespace
} // namespace pagehint
