#include "reorder/overwrites.h"

#include "support/property.h"

#include <gmock/gmock.h>
#include <set>

namespace pagehint {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

constexpr uintptr_t ArrayStart = 100000;

struct Touch {
  ptrdiff_t offset;
  size_t bytes;
  /// Steps, and how many times each is taken.
  std::vector<std::pair<ptrdiff_t, size_t>> loops;
};

void append(std::vector<size_t> &list, const std::vector<Touch> &touches, size_t kind) {
  for (const Touch &touch : touches) {
    ++list.front();
    list.insert(list.end(), {kind, ArrayStart + touch.offset, touch.bytes, 0, touch.loops.size()});
    for (const auto &[step, times] : touch.loops)
      list.insert(list.end(), {static_cast<size_t>(step), times});
  }
}

using Offsets = Interval<ptrdiff_t>;

std::vector<Offsets> overwritten(const std::vector<Touch> &writes,
                                 const std::vector<Touch> &reads = {}) {
  std::vector<size_t> list{0};
  append(list, writes, PAGEHINT_ACCESS_WRITE);
  append(list, reads, PAGEHINT_ACCESS_READ);
  std::vector<Offsets> found;
  for (const AddressRange &range : findOverwritten(list.data()))
    if (!range.empty())
      found.push_back({static_cast<ptrdiff_t>(range.begin - ArrayStart),
                       static_cast<ptrdiff_t>(range.end - ArrayStart)});
  return found;
}

TEST(Overwrites, DenseLoopsInAnyOrderAndDirectionMakeOneRange) {
  EXPECT_THAT(overwritten({{0, 8, {{8, 9}, {80, 4}}}}), ElementsAre(Offsets{0, 400}));
  EXPECT_THAT(overwritten({{0, 8, {{80, 4}, {0, 7}, {8, 9}}}}), ElementsAre(Offsets{0, 400}));
  EXPECT_THAT(overwritten({{72, 8, {{-8, 9}, {80, 4}}}}), ElementsAre(Offsets{0, 400}));
}

TEST(Overwrites, MembersAndBordersFitTogether) {
  EXPECT_THAT(overwritten({{8, 8, {{16, 9}}}, {0, 8, {{16, 9}}}}), ElementsAre(Offsets{0, 160}));
  EXPECT_THAT(overwritten({{0, 8, {{80, 4}}}, {72, 8, {{80, 4}}}, {8, 8, {{8, 7}, {80, 4}}}}),
              ElementsAre(Offsets{0, 400}));
}

TEST(Overwrites, OneMissingByteRulesOutTheRange) {
  EXPECT_THAT(overwritten({{0, 8, {{8, 9}, {81, 4}}}}), IsEmpty());
  EXPECT_THAT(overwritten({{8, 8, {{16, 9}}}, {0, 7, {{16, 9}}}}), IsEmpty());
}

TEST(Overwrites, WhatMayBeReadIsLeftOut) {
  const Touch all{0, 1000};
  EXPECT_THAT(overwritten({all}, {{1000, 8}, {-8, 8}, {500, 0}}), ElementsAre(Offsets{0, 1000}));
  EXPECT_THAT(overwritten({all}, {{-100, 4, {{100, 3}}}}), ElementsAre(Offsets{204, 1000}));
  EXPECT_THAT(overwritten({all}, {{5000, SIZE_MAX}}), IsEmpty());
  EXPECT_THAT(overwritten({all}, {{5000, 8, {{PTRDIFF_MIN, 2}}}}), IsEmpty());
  EXPECT_THAT(overwritten({all}, {{5000, 8, {{-8, SIZE_MAX}}}}), IsEmpty());
}

void addBytes(Touch touch, std::set<ptrdiff_t> &bytes) {
  if (touch.loops.empty()) {
    for (size_t byte = 0; byte < touch.bytes; ++byte)
      bytes.insert(touch.offset + static_cast<ptrdiff_t>(byte));
    return;
  }
  const auto [step, times] = touch.loops.back();
  touch.loops.pop_back();
  for (size_t taken = 0; taken <= times; ++taken, touch.offset += step)
    addBytes(touch, bytes);
}

std::vector<Touch> anyTouches(size_t most, std::set<ptrdiff_t> &bytes) {
  const auto around = [](size_t reach) {
    return static_cast<ptrdiff_t>(anyIn(0, 2 * reach) - reach);
  };
  std::vector<Touch> touches(anyIn(0, most + 1));
  for (Touch &touch : touches) {
    touch = {around(6), anyIn(0, 4), oneIn(2) ? touches.front().loops : decltype(touch.loops)()};
    while (touch.loops.size() < 3 && oneIn(2))
      touch.loops.emplace_back(around(7), anyIn(0, 4));
    addBytes(touch, bytes);
  }
  return touches;
}

TEST(Overwrites, EveryByteFoundIsWrittenAndNotRead) {
  EXPECT_PROPERTY([] {
    for (int round = 0; round < 10; ++round) {
      std::set<ptrdiff_t> written;
      std::set<ptrdiff_t> read;
      const std::vector<Touch> writes = anyTouches(4, written);
      for (const Offsets &range : overwritten(writes, anyTouches(2, read)))
        for (ptrdiff_t byte = range.begin; byte < range.end; ++byte)
          RC_ASSERT(written.contains(byte) && !read.contains(byte));
    }
  });
}

} // namespace
} // namespace pagehint
