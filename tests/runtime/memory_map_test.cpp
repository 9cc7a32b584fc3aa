#include "os/memory_map.h"

#include "os/virtual_memory.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using testing::ElementsAre;
using testing::FieldsAre;
using testing::IsEmpty;

constexpr std::string_view Maps = "10000-12000 r-xp 00003000 fd:01 42      /bin/a name (deleted)\n"
                                  "12000-14000 rw-p 00000000 00:00 0 \n"
                                  "14000-16000 rw-p 00000000 00:00 0       [heap]\n"
                                  "16000-18000 rw-s 00001000 fd:01 7       /data\n"
                                  "20000-21000 rw-p 00000000 00:00 0\n";

TEST(ParseMappings, ReadsEveryField) {
  const std::vector<os::Mapping> mappings = os::parseMappings(Maps);
  ASSERT_EQ(mappings.size(), 5);
  EXPECT_THAT(mappings[0], FieldsAre(AddressRange{0x10000, 0x12000}, PROT_READ | PROT_EXEC, false,
                                     42, 0xd000, false, false));
  EXPECT_THAT(mappings[3], FieldsAre(AddressRange{0x16000, 0x18000}, os::ReadWrite, true, 7,
                                     0x15000, false, false));
  EXPECT_TRUE(mappings[2].isMainHeap);
}

TEST(ParseMappings, ReadsTheHighestAddressesWithoutALastNewline) {
  constexpr uintptr_t Begin = 0xffffffffff600000;
  EXPECT_THAT(os::parseMappings("ffffffffff600000-ffffffffff601000 ---p 00000000 00:00 0"),
              ElementsAre(FieldsAre(AddressRange{Begin, Begin + 4096}, PROT_NONE, false, 0, Begin,
                                    false, false)));
}

TEST(ParseMappings, SkipsLinesThatAreCutShort) {
  EXPECT_THAT(os::parseMappings("\n1000-2000 rw-p 0 00:00\n1000-2000 rw 0 00:00 0\n"), IsEmpty());
}

TEST(MappingsWithin, CutsToTheRangeAndDropsRepeatedAddresses) {
  const auto mappings = os::parseMappings("1000-4000 rw-p 0 0 0\n3000-8000 rw-p 0 0 0\n");
  const std::vector<os::Mapping> parts = os::mappingsWithin({0x2000, 0x6000}, mappings);
  ASSERT_EQ(parts.size(), 2);
  EXPECT_EQ(parts[0].range, (AddressRange{0x2000, 0x4000}));
  EXPECT_EQ(parts[1].range, (AddressRange{0x4000, 0x6000}));
}

TEST(ProtectionOf, NeedsOneProtectionAndNoHole) {
  const std::vector<os::Mapping> mappings = os::parseMappings(Maps);
  EXPECT_EQ(os::protectionOf({0x13000, 0x17000}, mappings), os::ReadWrite);
  EXPECT_EQ(os::protectionOf({0x11000, 0x13000}, mappings), std::nullopt);
  EXPECT_EQ(os::protectionOf({0x17000, 0x21000}, mappings), std::nullopt);
  EXPECT_TRUE(os::isPlainMemory({0x13000, 0x16000}, mappings));
  EXPECT_FALSE(os::isPlainMemory({0x13000, 0x17000}, mappings));
}

} // namespace
} // namespace pagehint
