#include "memory/range_table.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;

class RangeTableTest : public testing::Test, RangeTable::Observer {
protected:
  void withdraw(AddressRange range) override { note("withdraw", range); }
  void publish(AddressRange range) override { note("publish", range); }
  void advise(AddressRange range, RangeTable::Advice) override { note("advise", range); }

  void note(const char *event, AddressRange range) {
    events.push_back(fmt::format("{} {}-{}", event, range.begin, range.end));
  }

  static home::InPlace fileAt(uintptr_t origin) {
    return {{.backing = Backing::ReadOnlyFile, .origin = origin}};
  }

  std::vector<std::string> events;
  RangeTable table{*this};
};

TEST_F(RangeTableTest, GivesARangeOneHomeAtATime) {
  table.setHome({10, 50}, home::Ordinary());
  table.setHome({20, 30}, home::InPlace{Region::inSwap()});
  table.setHome({40, 60}, fileAt(40));
  EXPECT_EQ(table.totals().ordinary, 20U);
  EXPECT_EQ(table.totals().swap, 10U);
  EXPECT_EQ(table.totals().files, 20U);
  table.forget({0, 100});
  EXPECT_EQ(table.totals().ordinary + table.totals().paged(), 0U);
}

TEST_F(RangeTableTest, KeepsAHomeWholeWhereOtherFieldsDivideIt) {
  table.setHome({10, 50}, home::Ordinary());
  table.nameArray({20, 30}, "grid");
  table.keep({25, 70});
  EXPECT_EQ(table.all<home::Ordinary>().size(), 1U);
  const auto run = table.find<home::Ordinary>({27, 28});
  EXPECT_EQ(run ? run->range : AddressRange(), (AddressRange{10, 50}));
  table.setHome({10, 50}, fileAt(10));
  EXPECT_EQ(table.at(29).name, "grid");
  EXPECT_EQ(table.bytesWithin(&Record::isKept, AllAddresses), 45U);
}

TEST_F(RangeTableTest, HasThePagerLetGoBeforeAMappingChanges) {
  table.setHome({10, 20}, fileAt(10));
  EXPECT_FALSE(table.replace({10, 20}, [&] {
    events.emplace_back("call");
    return false;
  }));
  EXPECT_THAT(events, ElementsAre("publish 10-20", "withdraw 10-20", "call", "publish 10-20"));
  EXPECT_TRUE(table.has<home::InPlace>({10, 20}));
}

TEST_F(RangeTableTest, TellsThePagerNothingOfOrdinaryMemory) {
  table.setHome({10, 20}, home::Ordinary());
  table.forgetAdvice({10, 20});
  EXPECT_TRUE(table.replace({10, 20}, [] { return true; }));
  EXPECT_TRUE(events.empty());
  EXPECT_EQ(table.at(10), Record());
}

TEST_F(RangeTableTest, MovesAllThatIsKnownOfARangeTogether) {
  table.setHome({10, 20}, fileAt(10));
  table.expectRandomAccess({10, 20}, true);
  table.waiveReservation({10, 20});
  EXPECT_EQ(table.move({15, 20}, [] { return std::optional<uintptr_t>(115); }), 115U);
  EXPECT_EQ(table.at(15), Record());
  EXPECT_EQ(table.at(115),
            (Record{.home = fileAt(110), .lacksReservation = true, .isRandom = true}));
  EXPECT_EQ(events.back(), "publish 115-120");
}

} // namespace
} // namespace pagehint
