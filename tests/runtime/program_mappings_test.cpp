// Random calls to mmap and its relatives under a small limit, against a model of private memory.
#include "memory/program_mappings.h"

#include "os/virtual_memory.h"
#include "support/memory_rig.h"
#include "support/property.h"

#include <span>
#include <sys/stat.h>

namespace pagehint {
namespace {

constexpr int Anonymous = MAP_PRIVATE | MAP_ANONYMOUS;

/// Calls act on whole cells. An odd number of pages puts their ends anywhere in a huge page.
size_t cellBytes() { return alignUp(256 * KiB, os::pageBytes()) + os::pageBytes(); }

struct Cell {
  int protection = os::ReadWrite;
  uint64_t mark = 0; ///< In its first and last words.
};

/// What one call to mmap made, or a part that munmap has left of it.
struct Area {
  uintptr_t begin = 0;
  std::vector<Cell> cells;
  /// Calls on parts of it may have left several mappings, which mremap may refuse.
  bool isPatched = false;

  char *at(size_t cell) const { return static_cast<char *>(pointerTo(begin + cell * cellBytes())); }
  size_t bytes() const { return cells.size() * cellBytes(); }
  std::array<uint64_t *, 2> wordsOf(size_t cell) const {
    return {reinterpret_cast<uint64_t *>(at(cell)), reinterpret_cast<uint64_t *>(at(cell + 1)) - 1};
  }
};

/// Makes each call both on the runtime and on the model.
class Program {
public:
  Program(AddressSpace &space, ProgramMappings &mappings) : space_(space), mappings_(mappings) {}
  Program(const Program &) = delete;
  Program &operator=(const Program &) = delete;

  ~Program() {
    for (const Area &area : areas_)
      mappings_.unmap(area.at(0), area.bytes());
  }

  void makeAnyCall() {
    if (areas_.empty() || (areas_.size() < 4 && oneIn(4)))
      map();
    else
      changeAnyArea();
    space_.settle();
  }

  /// Compares the memory with the model, and then writes to some of it.
  void checkAndWrite() {
    const std::vector<os::Mapping> actual = os::readMappings();
    const size_t period = anyIn(1, 8);
    for (Area &area : areas_)
      for (size_t index = 0; index < area.cells.size(); ++index) {
        Cell &cell = area.cells[index];
        const AddressRange range = pagesOf(area.at(index), cellBytes());
        RC_ASSERT(os::protectionOf(range, actual).value_or(-1) == cell.protection);
        if (cell.protection == PROT_NONE)
          continue;
        const auto [first, last] = area.wordsOf(index);
        RC_ASSERT(*first == cell.mark && *last == cell.mark);
        if (cell.protection == os::ReadWrite && (index + 1) % period == 0)
          *first = *last = cell.mark = ++marks_;
      }
  }

private:
  static size_t anyCellCount() { return anyIn(1, oneIn(3) ? 6 : 32); }
  static int anyProtection() {
    constexpr std::array Protections{os::ReadWrite, os::ReadWrite, PROT_NONE, PROT_READ};
    return Protections.at(anyIn(0, Protections.size()));
  }

  void map() {
    Area area{.cells = std::vector(anyCellCount(), Cell{anyProtection()})};
    RC_LOG() << "map " << area.cells.size() << " as " << area.cells[0].protection << '\n';
    void *mapped = mappings_.map({nullptr, area.bytes(), area.cells[0].protection, Anonymous});
    RC_ASSERT(addressOf(mapped) != addressOf(MAP_FAILED));
    area.begin = addressOf(mapped);
    areas_.push_back(area);
  }

  void changeAnyArea() {
    std::swap(areas_.back(), areas_.at(anyIn(0, areas_.size())));
    Area &area = areas_.back();
    const size_t first = oneIn(2) ? 0 : anyIn(0, area.cells.size());
    const size_t end = oneIn(2) ? area.cells.size() : anyIn(first, area.cells.size()) + 1;
    const std::span<Cell> cells = std::span(area.cells).subspan(first, end - first);
    void *address = area.at(first);
    const size_t bytes = cells.size() * cellBytes();
    const int protection = anyProtection();
    RC_LOG() << first << " to " << end << " of " << area.cells.size() << ": ";

    if (oneIn(3)) {
      remap(area);
    } else if (oneIn(3)) {
      RC_LOG() << "protect as " << protection << '\n';
      RC_ASSERT(mappings_.protect(address, bytes, protection) == 0);
      for (Cell &cell : cells)
        cell.protection = protection;
      area.isPatched = true;
    } else if (oneIn(3)) {
      RC_LOG() << "discard\n";
      RC_ASSERT(mappings_.advise(address, bytes, MADV_DONTNEED) == 0);
      for (Cell &cell : cells)
        cell.mark = 0;
    } else if (oneIn(2)) {
      RC_LOG() << "map over as " << protection << '\n';
      void *mapped = mappings_.map({address, bytes, protection, Anonymous | MAP_FIXED});
      RC_ASSERT(addressOf(mapped) == addressOf(address));
      std::ranges::fill(cells, Cell{protection});
      area.isPatched = true;
    } else {
      RC_LOG() << "unmap\n";
      RC_ASSERT(mappings_.unmap(address, bytes) == 0);
      Area above{
          addressOf(area.at(end)), {area.cells.begin() + end, area.cells.end()}, area.isPatched};
      area.cells.resize(first);
      areas_.push_back(std::move(above));
      std::erase_if(areas_, [](const Area &left) { return left.cells.empty(); });
    }
  }

  void remap(Area &area) {
    const size_t count = anyCellCount();
    const int flags = oneIn(4) ? 0 : MREMAP_MAYMOVE;
    RC_LOG() << "remap all to " << count << " with flags " << flags << '\n';
    void *moved = mappings_.remap(area.at(0), area.bytes(), count * cellBytes(), flags, nullptr);
    if (moved == MAP_FAILED) {
      const int error = errno;
      RC_ASSERT(count > area.cells.size());
      RC_ASSERT((error == ENOMEM && flags == 0) || (error == EFAULT && area.isPatched));
      return;
    }
    RC_ASSERT(flags == MREMAP_MAYMOVE || addressOf(moved) == area.begin);
    area.begin = addressOf(moved);
    area.cells.resize(count, {area.cells.back().protection});
  }

  AddressSpace &space_;
  ProgramMappings &mappings_;
  std::vector<Area> areas_;
  uint64_t marks_ = 0;
};

/// The disk space of the open files in the tests' folder that have no name.
size_t scratchBytesOnDisk() {
  size_t bytes = 0;
  for (const std::string &number : os::listFolder("/proc/self/fd")) {
    const std::string path = "/proc/self/fd/" + number;
    struct stat status = {};
    if (os::readLink(path).starts_with(PAGEHINT_TEST_FOLDER) && stat(path.c_str(), &status) == 0 &&
        status.st_nlink == 0)
      bytes += status.st_blocks * 512;
  }
  return bytes;
}

TEST(ProgramMappings, BehaveAsPrivateMemoryAndLeaveNoScratchBehind) {
  size_t casesOnScratch = 0;
  size_t casesInOrdinaryMemory = 0;
  EXPECT_PROPERTY([&] {
    MemoryRig rig(10 * MiB);
    AddressSpace &space = rig.space;
    bool usedOrdinary = false;
    {
      Program program(space, rig.mappings);
      for (size_t calls = anyIn(1, 24); calls > 0; --calls) {
        program.makeAnyCall();
        program.checkAndWrite();
        usedOrdinary |= space.table.totals().ordinary > 0;
      }
    }
    casesOnScratch += space.placer.peakScratchBytes() > 0 ? 1 : 0;
    casesInOrdinaryMemory += usedOrdinary ? 1 : 0;
    RC_ASSERT(!space.hasScratchIn(AllAddresses));
    RC_ASSERT(!space.table.has(&Record::home, AllAddresses));
    // A file system may keep a few blocks of its own records.
    RC_ASSERT(scratchBytesOnDisk() < cellBytes());
  });
  EXPECT_GT(casesOnScratch, 0);
  EXPECT_GT(casesInOrdinaryMemory, 0);
}

} // namespace
} // namespace pagehint
