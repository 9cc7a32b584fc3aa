#include "os/page_map.h"

#include "os/page_tables.h"
#include "os/virtual_memory.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

namespace pagehint {
namespace {

class PageMapTest : public testing::Test {
protected:
  static constexpr size_t PageCount = 2000;

  ~PageMapTest() override { os::unmap(range); }

  void map(int sharing) {
    struct stat status = {};
    ASSERT_TRUE(ftruncate(file.number(), PageCount * page) == 0 &&
                fstat(file.number(), &status) == 0);
    identity = {status.st_dev, status.st_ino};
    range.begin =
        addressOf(os::mmap(nullptr, PageCount * page, os::ReadWrite, sharing, file.number(), 0));
    range.end = range.begin + PageCount * page;
    os::advise(range, MADV_NOHUGEPAGE);
  }

  volatile char &byteOf(size_t index) const {
    return *static_cast<char *>(pointerTo(range.begin + index * page));
  }

  const size_t page = os::pageBytes();
  os::Descriptor file{memfd_create("pages", MFD_CLOEXEC)};
  FileIdentity identity;
  AddressRange range;
};

TEST_F(PageMapTest, BothWaysOfReadingFindTheSamePages) {
  map(MAP_SHARED);
  std::vector<AddressRange> expected;
  for (size_t index = 1; index < PageCount; index += 2) {
    byteOf(index) = 1;
    expected.push_back(AddressRange{0, page}.movedBy(range.begin + index * page));
  }
  for (const bool mayScan : {true, false}) {
    std::vector<AddressRange> found;
    for (const os::PageMap::Run &run : os::PageMap(mayScan).mappedRuns(range))
      found.push_back(run.range);
    EXPECT_EQ(found, expected);
  }
}

TEST_F(PageMapTest, BothWaysOfReadingSeeOneTouchedPageBehindAnyProtection) {
  map(MAP_PRIVATE);
  byteOf(PageCount - 1) = 1;
  ASSERT_TRUE(os::protect(range, PROT_NONE));
  for (const bool mayScan : {true, false}) {
    EXPECT_TRUE(os::PageMap(mayScan).isUntouched({range.begin, range.end - page}));
    EXPECT_FALSE(os::PageMap(mayScan).isUntouched(range));
  }
}

TEST_F(PageMapTest, UnmappingASharedMappingsPagesLosesNothing) {
  map(MAP_SHARED);
  byteOf(3) = 42;
  EXPECT_TRUE(os::PageTables().unmapPages(range, {.file = identity}));
  EXPECT_THAT(os::PageMap().mappedRuns(range), testing::IsEmpty());
  EXPECT_EQ(byteOf(3), 42);
}

TEST_F(PageMapTest, APrivateMappingsPagesAreNeverUnmapped) {
  map(MAP_PRIVATE);
  byteOf(3) = 42;
  EXPECT_FALSE(os::PageTables().unmapPages(range, {.file = identity}));
  EXPECT_EQ(byteOf(3), 42);
}

TEST_F(PageMapTest, PagesThatTheCLibraryMayReplaceAreNeverUnmapped) {
  map(MAP_SHARED);
  byteOf(3) = 42;
  EXPECT_FALSE(os::PageTables().unmapPages(range, {.file = identity, .mayVanish = true}));
  EXPECT_THAT(os::PageMap().mappedRuns(range), testing::Not(testing::IsEmpty()));
}

} // namespace
} // namespace pagehint
