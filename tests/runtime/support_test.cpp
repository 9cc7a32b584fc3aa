#include "model/tuning.h"
#include "support/byte_size.h"
#include "support/text.h"
#include "support/units.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::HasSubstr;

TEST(MemoryLimit, ReadsTheFormsThatUsersWrite) {
  const std::map<std::string, size_t> forms{{"512M", 512 * MiB},    {"512m", 512 * MiB},
                                            {"512MB", 512 * MiB},   {" 512 MiB\n", 512 * MiB},
                                            {"1.5GiB", 1536 * MiB}, {".5g", 512 * MiB},
                                            {"2T", 2048 * GiB},     {"65536k", 64 * MiB},
                                            {"25%", GiB},           {"268435456", 256 * MiB}};
  for (const auto &[text, bytes] : forms) {
    const Result<MemoryLimit> limit = MemoryLimit::parse(text);
    ASSERT_TRUE(limit) << text;
    EXPECT_EQ(limit->bytes(4 * GiB), bytes) << text;
  }
}

TEST(MemoryLimit, SaysWhatIsWrongWithOthers) {
  const std::map<std::string, std::string> problems{{"", "not a size"},
                                                    {"lots", "not a size"},
                                                    {"-1G", "not a size"},
                                                    {"1,5G", "not a size"},
                                                    {"12Q", "not a size"},
                                                    {"nan", "not a size"},
                                                    {"1e9", "not a size"},
                                                    {"512", "counts bytes"},
                                                    {"0", "too small"},
                                                    {"150%", "out of range"},
                                                    {"99999999T", "more than any machine"}};
  for (const auto &[text, problem] : problems) {
    const Result<MemoryLimit> limit = MemoryLimit::parse(text);
    ASSERT_FALSE(limit) << text;
    EXPECT_THAT(limit.error().message, HasSubstr(problem)) << text;
  }
}

TEST(FormatBytes, PicksAUnit) {
  EXPECT_EQ(formatBytes(0), "0 B");
  EXPECT_EQ(formatBytes(256 * MiB), "256 MiB");
  EXPECT_EQ(formatBytes(1536 * MiB), "1.5 GiB");
}

TEST(Tuning, TakesEachUnitAndLeavesTheRest) {
  const Result<Tuning> values =
      Tuning::parse("mostFetches=4, HEADROOM = 3 / 8,shortestPoll=2 ms,cursorPiece=64K,");
  ASSERT_TRUE(values) << values.error().message;
  EXPECT_EQ(values->mostFetches, 4);
  EXPECT_EQ(values->headroom.of(size_t{801}), 300);
  EXPECT_EQ(values->shortestPoll, 2ms);
  EXPECT_EQ(values->cursorPiece, 64 * KiB);
  EXPECT_EQ(values->mostWrites, Tuning().mostWrites);
}

TEST(Tuning, AMistakeNamesItsItem) {
  for (const std::string item : {"mostFetch=1", "mostFetches", "mostFetches=0", "mostFetches=-1",
                                 "mostFetches=2x", "headroom=1/0", "headroom=3/2", "headroom=0.5",
                                 "shortestPoll=5", "shortestPoll=9999min", "cursorPiece=5000"}) {
    const Result<Tuning> values = Tuning::parse("patience=3," + item);
    ASSERT_FALSE(values) << item;
    EXPECT_NE(values.error().message.find("'" + item + "' needs"), std::string::npos);
  }
}

} // namespace
} // namespace pagehint
