#include "os/steps.h"

#include "os/kernel_device.h"
#include "os/virtual_memory.h"
#include "os/write_back.h"

#include <array>
#include <sys/mman.h>
#include <tuple>
#include <unistd.h>

namespace pagehint::os {

std::optional<int> adviceFor(Step::Kind kind) {
  switch (kind) {
  case Step::Kind::ReadAhead:
    return MADV_WILLNEED;
  case Step::Kind::PopulateReadable:
    return MADV_POPULATE_READ;
  case Step::Kind::PopulateWritable:
    return MADV_POPULATE_WRITE;
  case Step::Kind::PageOut:
    // Never MADV_DONTNEED, which destroys data if the range has become anonymous memory.
    return MADV_PAGEOUT;
  case Step::Kind::Deactivate:
    return MADV_COLD;
  default:
    return std::nullopt;
  }
}

std::optional<unsigned> commandFor(Step::Kind kind) {
  switch (kind) {
  case Step::Kind::ReadAhead:
    return PAGEHINT_READ_AHEAD;
  case Step::Kind::PopulateReadable:
    return PAGEHINT_PREFETCH;
  case Step::Kind::PopulateWritable:
    return PAGEHINT_PREFETCH_WRITE;
  case Step::Kind::Release:
    return PAGEHINT_RELEASE;
  case Step::Kind::AwaitRelease:
    return PAGEHINT_SYNC;
  default:
    return std::nullopt;
  }
}

void *ignoredPage() {
  alignas(PageBytes) static std::array<char, PageBytes> page;
  return page.data();
}

off_t lastPageOf(const Step &step) {
  return static_cast<off_t>(step.fileOffset + step.addresses.size() - PageBytes);
}

void perform(const Step &step) {
  void *address = pointerTo(step.addresses.begin);
  const auto offset = static_cast<off_t>(step.fileOffset);
  const auto length = static_cast<off_t>(step.addresses.size());
  if (step.handle != 0)
    askKernel(step.descriptor, commandFor(step.kind).value_or(0), step.addresses, step.handle);
  else if (const std::optional<int> advice = adviceFor(step.kind))
    os::madvise(address, length, *advice);
  else if (step.kind == Step::Kind::DropCache)
    posix_fadvise(step.descriptor, offset, length, POSIX_FADV_DONTNEED);
  else if (step.kind == Step::Kind::Blank)
    fallocate(step.descriptor, FALLOC_FL_ZERO_RANGE, offset, length);
  else if (step.kind == Step::Kind::AwaitWrite)
    std::ignore = pread(step.descriptor, ignoredPage(), PageBytes, lastPageOf(step));
  else if (step.descriptor >= 0)
    writeAndWait(step.descriptor, {step.fileOffset, step.fileOffset + step.addresses.size()});
  else
    msync(address, length, MS_SYNC);
}

} // namespace pagehint::os
