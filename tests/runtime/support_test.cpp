#include "support/byte_size.h"
#include "support/property.h"
#include "support/residency.h"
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

TEST(PageBitmap, CountsAnyRange) {
  EXPECT_PROPERTY([] {
    const auto bits = *rc::gen::container<std::vector<bool>>(300, rc::gen::arbitrary<bool>());
    const auto begin = *rc::gen::inRange(0, 301);
    const auto end = *rc::gen::inRange(begin, 301);
    PageBitmap bitmap;
    bitmap.assign(bits.size(), [&](size_t page) { return bits[page]; });
    RC_ASSERT(bitmap.count({size_t(begin), size_t(end)}) ==
              size_t(std::count(bits.begin() + begin, bits.begin() + end, true)));
  });
}

} // namespace
} // namespace pagehint
