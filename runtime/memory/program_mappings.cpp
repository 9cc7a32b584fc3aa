#include "memory/program_mappings.h"

#include "os/page_map.h"
#include "os/page_tables.h"
#include "os/virtual_memory.h"

#include <sys/shm.h>

namespace pagehint {
namespace {

/// Stacks, locked memory and the like stay as they are.
bool isPlainData(int flags) {
  // MAP_DROPPABLE is a type too.
  const int type = flags & MAP_TYPE;
  return (type == MAP_PRIVATE || type == MAP_SHARED) &&
         (flags & ~(MAP_TYPE | MAP_ANONYMOUS | MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_NORESERVE |
                    MAP_POPULATE | MAP_NONBLOCK | MAP_32BIT)) == 0;
}

bool isPrivate(int flags) { return (flags & MAP_TYPE) == MAP_PRIVATE; }

/// There are several ways to ask for what the kernel makes the same mapping of.
MapCall usualFormOf(MapCall call) {
  if (call.protection == PROT_WRITE)
    call.protection = os::ReadWrite;
  if ((call.flags & MAP_ANONYMOUS) == 0 && call.offset == 0 && os::isZeroDevice(call.descriptor)) {
    call.flags |= MAP_ANONYMOUS;
    call.descriptor = -1;
  }
  return call;
}

} // namespace

AddressRange pagesOf(const void *address, size_t length) {
  const uintptr_t begin = addressOf(address);
  if (begin % os::pageBytes() != 0 || begin >= AddressLimit || length > AddressLimit - begin)
    return {};
  return {begin, begin + alignUp(length, os::pageBytes())};
}

bool MapCall::isLarge() const {
  // Pools take their memory in many mappings of a few hundred kilobytes.
  constexpr size_t SmallestPoolBytes = 64 * KiB;
  const bool mayBePool = (flags & MAP_ANONYMOUS) != 0 && isPrivate(flags);
  return length >= (mayBePool ? SmallestPoolBytes : LargeBytes) && length < AddressLimit;
}

void *MapCall::perform() const {
  return os::mmap(address, length, protection, flags, descriptor, offset);
}

void ProgramMappings::allowScratch() {
  mayUseScratch_ = true;
  const auto early = table_.all<home::Early>();
  for (const auto &run : early)
    table_.setHome(run.range,
                   table_.has(&Record::isKept, run.range) ? Home() : Home(home::Ordinary()));
  if (!early.empty())
    space_.placer.makeRoom(0);
}

void *ProgramMappings::map(const MapCall &call) {
  void *mapped = mapAndRecord(usualFormOf(call));
  if (PagerLink::pager() == nullptr && lastUnmapped_.contains(addressOf(mapped)) &&
      addressOf(mapped) == addressOf(call.address) &&
      space_.link.needsPager(space_.placer.budget(), table_.totals().ordinary))
    startPagerOutside(lastUnmapped_);
  return mapped;
}

bool ProgramMappings::adopt(AddressRange range) {
  if (range.empty())
    return true;
  table_.forget(range);
  if (mayUseScratch_) {
    space_.scratch.adoptOrdinary(range);
    space_.placer.makeRoom(0);
  } else {
    table_.setHome(range, home::Early());
  }
  return true;
}

/// The program is filling a gap that it has made, and would map over the helpers' ring.
void ProgramMappings::startPagerOutside(AddressRange gap) {
  std::vector<AddressRange> plugs;
  std::vector<os::Mapping> taken = os::mappingsWithin(gap, os::readMappings());
  taken.push_back({{gap.end, gap.end}});
  for (const os::Mapping &mapping : taken) {
    const AddressRange free{std::exchange(gap.begin, mapping.range.end), mapping.range.begin};
    const MapCall plug{pointerTo(free.begin), free.size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS};
    plugs.push_back(pagesOf(plug.perform(), free.size()));
  }
  space_.settle();
  for (const AddressRange &plug : plugs)
    os::unmap(plug);
}

void *ProgramMappings::mapAndRecord(const MapCall &call) {
  const bool isAnonymous = (call.flags & MAP_ANONYMOUS) != 0;
  const bool isLarge = call.isLarge();
  const bool mayBePaged = isAnonymous && isLarge && isPlainData(call.flags);
  const bool isData = mayBePaged && call.protection == os::ReadWrite;
  // Shared memory cannot be given another home when mprotect opens it.
  const bool mayBeOpened = mayBePaged && (call.protection & ~PROT_READ) == 0;
  if ((isData || (mayBeOpened && (call.flags & MAP_NORESERVE) == 0)) && mayUseScratch_ &&
      !isPrivate(call.flags))
    return mapSharedAnonymous(call);

  if (isLarge && !isAnonymous && !isPrivate(call.flags) && mayUseScratch_)
    memoryFiles_.expectUse(call.descriptor, 0);
  void *mapped = isData && mayUseScratch_ ? mapPrivateAnonymous(call) : mapAsAsked(call);
  const AddressRange range = pagesOf(mapped, call.length);
  if (isData && !mayUseScratch_ && isPrivate(call.flags))
    table_.setHome(range, home::Early());
  if (mayBePaged && mayUseScratch_ && (call.flags & MAP_NORESERVE) != 0)
    table_.waiveReservation(range);
  if (mayBeOpened && isPrivate(call.flags))
    table_.setHome(range, home::Reserved());
  else if (isLarge && !isAnonymous && (call.flags & MAP_LOCKED) == 0 && !range.empty())
    return pointerTo(recordFile(call, range).begin);
  return mapped;
}

void *ProgramMappings::mapAsAsked(const MapCall &call) {
  const os::Remapping remapping;
  void *mapped = MAP_FAILED;
  table_.replace(pagesOf(call.address, (call.flags & MAP_FIXED) != 0 ? call.length : 0),
                 [&] { return (mapped = call.perform()) != MAP_FAILED; });
  table_.forget(pagesOf(mapped, call.length));
  return mapped;
}

void *ProgramMappings::mapPrivateAnonymous(MapCall call) {
  const bool isFixed = (call.flags & MAP_FIXED) != 0;
  const size_t replaced =
      table_.bytesWithin<home::Ordinary>(pagesOf(call.address, isFixed ? call.length : 0));
  const size_t added = saturatingSub(call.length, replaced);
  // Nothing is moved for the sake of what may be only a reservation of addresses.
  const bool mayBeSparse =
      (call.flags & MAP_NORESERVE) != 0 && call.length > space_.placer.budget().limitBytes;
  if ((call.flags & MAP_POPULATE) != 0 && !space_.placer.fits(added))
    space_.placer.expectTouch(added);
  if (mayBeSparse ? space_.placer.overcommits() : space_.placer.makeRoom(added)) {
    void *mapped = mapAsAsked(call);
    space_.scratch.adoptOrdinary(pagesOf(mapped, call.length));
    // The kernel may refuse to promise more than the machine has, and scratch needs no such
    // promise.
    if (mapped != MAP_FAILED || errno != ENOMEM || space_.placer.fits(added))
      return mapped;
  }
  call.protection = PROT_NONE;
  void *mapped = mapAsAsked(call);
  if (mapped == MAP_FAILED)
    return mapped;
  // Memory beyond the addresses that can be hinted is left to the kernel.
  const AddressRange range = pagesOf(mapped, call.length);
  if (range.empty() ? os::mprotect(mapped, call.length, os::ReadWrite) == 0
                    : space_.placer.provide(range, call.flags)) {
    if (mayBeSparse && space_.hasScratchIn(range))
      space_.placer.makeRoom(0);
    return mapped;
  }
  if (!isFixed)
    os::munmap(mapped, call.length);
  errno = ENOMEM;
  return MAP_FAILED;
}

/// Children must share this memory, so it gets a file of its own, which lasts while any maps it.
void *ProgramMappings::mapSharedAnonymous(const MapCall &call) {
  // It can never be moved, so it may not be overcommitted either.
  const auto mapUnmovable = [&] {
    void *mapped = mapAsAsked(call);
    space_.scratch.adoptOrdinary(pagesOf(mapped, call.length), {.isMovable = false});
    return mapped;
  };
  if (space_.placer.fits(call.length) || (space_.placer.makeRoom(call.length) &&
                                          call.length <= space_.placer.budget().capacityBytes / 16))
    return mapUnmovable();
  Result<os::ScratchFile> file = os::ScratchFile::create(options_.scratchFolder);
  const std::optional<Error> error =
      file ? file->reserve({0, alignUp(call.length, os::pageBytes())}) : file.error();
  if (error &&
      ((call.flags & MAP_NORESERVE) != 0 || space_.placer.budget().swapBytes >= call.length))
    return mapAsAsked(call);
  if (error) {
    space_.placer.warnOfNoScratch(*error);
    return mapUnmovable();
  }
  void *mapped =
      mapAsAsked({call.address, call.length, call.protection,
                  call.flags & ~(MAP_ANONYMOUS | MAP_POPULATE), file->identity().descriptor});
  if (const AddressRange range = pagesOf(mapped, call.length); !range.empty()) {
    counters_.add(Counter::ScratchAllocations);
    table_.setHome(range, home::InPlace{{Backing::WritableFile, file->identity(), range.begin}});
    // The pager has to open the file before it is closed here.
    space_.settle();
  }
  return mapped;
}

/// Returns where the mapping now is.
AddressRange ProgramMappings::recordFile(const MapCall &call, AddressRange range) {
  std::optional<Region> region = os::describeMapping(call.descriptor, !isPrivate(call.flags));
  if (!region && !isPrivate(call.flags) && os::isInMemory(call.descriptor))
    memoryFiles_.record(range, os::fileBytes(call.descriptor));
  if (!region)
    return range;
  counters_.add(Counter::FilesMapped);
  if (call.address == nullptr && isPlainData(call.flags) &&
      (call.flags & (MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_32BIT)) == 0)
    range = alignWithFile(range, call.offset);
  region->origin = range.begin - call.offset;
  if (!takesPrivateWrites(call, range))
    table_.setHome(range, home::InPlace{*region});
  space_.placer.makeRoom(0);
  return range;
}

/// A huge folio that lies across two blocks is neither mapped whole nor evicted with either. The
/// kernel avoids that on ext4 and XFS, but not on an overlay.
AddressRange ProgramMappings::alignWithFile(AddressRange range, uint64_t offset) {
  if (range.size() < 2 * HugePageBytes || (range.begin - offset) % HugePageBytes == 0)
    return range;
  const std::optional<AddressRange> aligned =
      os::reserve(range.size(), HugePageBytes, offset % HugePageBytes);
  if (!aligned)
    return range;
  table_.forget(*aligned);
  if (os::moveMapping(range, aligned->begin - range.begin))
    return *aligned;
  os::unmap(*aligned);
  return range;
}

/// What is written to a private mapping becomes ordinary memory, and no write can be foreseen. So
/// it is treated as an allocation, which has to be copied if it is to be paged.
bool ProgramMappings::takesPrivateWrites(MapCall call, AddressRange range) {
  if (!mayUseScratch_ || !isPrivate(call.flags) || call.protection != os::ReadWrite)
    return false;
  // Pages beyond the end of the file cannot be touched.
  const AddressRange data = range.intersect(os::wholePages(
      {range.begin, range.begin + saturatingSub(os::fileBytes(call.descriptor), call.offset)}));
  call = {os::ownAddresses(call.length),
          call.length,
          PROT_READ,
          MAP_PRIVATE,
          call.descriptor,
          call.offset};
  void *original = data.empty() ? MAP_FAILED : call.perform();
  if (original == MAP_FAILED)
    return false;
  table_.setOriginal(range, addressOf(original) - range.begin);
  const bool isOrdinary = space_.placer.makeRoom(data.size());
  space_.scratch.adoptOrdinary(data);
  const std::optional<Error> error =
      isOrdinary ? std::nullopt
                 : space_.migrator.migrate(Exclusive::ofOwn(data), data, os::readMappings());
  if (!error)
    return true;
  space_.placer.warnOfNoScratch(*error);
  table_.clear<home::Ordinary>(data);
  return space_.hasScratchIn(data);
}

int ProgramMappings::unmap(void *address, size_t length) {
  const os::Remapping remapping;
  const auto call = [&] { return os::munmap(address, length) == 0; };
  if (length >= LargeBytes)
    lastUnmapped_ = pagesOf(address, length);
  return table_.replace(pagesOf(address, length), call) ? 0 : -1;
}

/// shmat with SHM_REMAP.
void *ProgramMappings::attachOver(int segment, const void *address, int flags) {
  const os::Remapping remapping;
  shmid_ds status = {};
  shmctl(segment, IPC_STAT, &status);
  const uintptr_t begin = alignDown(addressOf(address), (flags & SHM_RND) != 0 ? SHMLBA : 1);
  void *attached = MAP_FAILED;
  table_.replace(pagesOf(pointerTo(begin), status.shm_segsz),
                 [&] { return (attached = os::shmat(segment, address, flags)) != MAP_FAILED; });
  return attached;
}

int ProgramMappings::protect(void *address, size_t length, int protection) {
  const AddressRange range = pagesOf(address, length);
  for (const auto &reserved : table_.all<home::Reserved>(range)) {
    if (protection == os::ReadWrite && !commit(reserved.range)) {
      errno = ENOMEM;
      return -1;
    }
    if ((protection & ~PROT_READ) != 0)
      table_.clear<home::Reserved>(reserved.range);
  }
  if (os::mprotect(address, length, protection) == 0)
    return 0;
  // The scratch folder may be mounted noexec.
  if (errno != EACCES || !space_.hasScratchIn(range) || !space_.keepInMemory(range))
    return -1;
  return os::mprotect(address, length, protection);
}

/// Scratch is mapped anew at each fork, which would take the key away.
int ProgramMappings::protectWithKey(void *address, size_t length, int protection, int key) {
  if (space_.keepInMemory(pagesOf(address, length)))
    return os::protectWithKey(address, length, protection, key);
  errno = ENOMEM;
  return -1;
}

/// Finds a place for reserved addresses that are about to become memory.
bool ProgramMappings::commit(AddressRange range) {
  if (!mayUseScratch_) {
    table_.setHome(range, home::Early());
    return true;
  }
  // Small steps continue on scratch, rather than fill the gaps in it with ordinary memory.
  const bool continues = space_.hasScratchIn({range.begin - 1, range.begin});
  if ((!continues && space_.placer.makeRoom(range.size())) || !os::PageMap().isUntouched(range)) {
    space_.scratch.adoptOrdinary(range);
    return true;
  }
  return space_.placer.provide(
      range,
      table_.bytesWithin(&Record::lacksReservation, range) == range.size() ? MAP_NORESERVE : 0);
}

} // namespace pagehint
