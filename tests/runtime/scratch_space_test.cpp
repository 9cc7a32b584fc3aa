#include "memory/scratch_space.h"

#include "os/virtual_memory.h"
#include "support/units.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

namespace pagehint {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class ScratchSpaceTest : public testing::Test {
protected:
  ~ScratchSpaceTest() override { os::unmap(range); }

  char *bytes() const { return static_cast<char *>(pointerTo(range.begin)); }

  AddressRange range = os::reserve(4 * MiB, HugePageBytes).value_or(AddressRange{});
  ScratchSpace space{PAGEHINT_TEST_FOLDER};
};

TEST_F(ScratchSpaceTest, IsUnlinkedPrivateAndPreallocated) {
  const auto piece = space.reserve(range);
  ASSERT_TRUE(piece) << piece.error().message;
  struct stat status = {};
  ASSERT_EQ(fstat(piece->region().file.descriptor, &status), 0);
  EXPECT_EQ(status.st_nlink, 0);
  EXPECT_EQ(status.st_mode & 0777, 0600);
  EXPECT_GE(status.st_blocks * 512, range.size());
}

TEST_F(ScratchSpaceTest, ReusedSpaceIsZeroed) {
  const auto first = space.reserve(range);
  ASSERT_TRUE(first && first->map(range));
  bytes()[MiB] = 1;
  ASSERT_TRUE(os::replaceWithOrdinary(range));
  first->release(range);

  const auto second = space.reserve(range);
  ASSERT_TRUE(second && second->map(range));
  EXPECT_EQ(second->region().origin, first->region().origin);
  EXPECT_EQ(bytes()[MiB], 0);
}

TEST_F(ScratchSpaceTest, AHugePageThatIsPartlyInUseKeepsItsDiskAndIsZeroedWhenItGrowsBack) {
  const auto reservation = space.reserve(range);
  ASSERT_TRUE(reservation && reservation->map(range));
  bytes()[0] = bytes()[MiB] = bytes()[3 * MiB] = 1;
  const AddressRange tail{range.begin + MiB, range.end};
  reservation->release(tail);
  struct stat status = {};
  ASSERT_EQ(fstat(reservation->region().file.descriptor, &status), 0);
  EXPECT_EQ(status.st_blocks * 512 / MiB, 2);

  ASSERT_TRUE(reservation->extend(tail));
  EXPECT_FALSE(reservation->extend(tail));
  EXPECT_EQ(bytes()[0], 1);
  EXPECT_EQ(bytes()[MiB] + bytes()[3 * MiB], 0);
}

TEST_F(ScratchSpaceTest, NamesTheFolderTheCauseAndTheCure) {
  const auto missing = ScratchSpace("/no/such/folder").reserve(range);
  ASSERT_FALSE(missing);
  EXPECT_THAT(missing.error().message,
              AllOf(HasSubstr("'/no/such/folder'"), HasSubstr("No such file"),
                    HasSubstr("PAGEHINT_SCRATCH_DIR")));
  const auto tooLarge = space.reserve({0, size_t{1} << 60});
  ASSERT_FALSE(tooLarge);
  EXPECT_THAT(tooLarge.error().message, HasSubstr("it has only"));
}

} // namespace
} // namespace pagehint
