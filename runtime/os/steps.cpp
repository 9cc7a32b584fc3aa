#include "os/steps.h"

#include "os/kernel_device.h"
#include "os/newer_linux.h"
#include "os/virtual_memory.h"
#include "os/write_back.h"

#include <array>
#include <sys/mman.h>
#include <tuple>
#include <unistd.h>

namespace pagehint::os {

namespace {

struct Calls {
  Step::Kind kind;
  std::optional<int> advice;
  std::optional<unsigned> command;
};

// MADV_DONTNEED would destroy data if a range of the program's had become anonymous memory.
constexpr std::array<Calls, 8> CallsOfSteps{{
    {Step::Kind::ReadAhead, MADV_WILLNEED, PAGEHINT_READ_AHEAD},
    {Step::Kind::PopulateReadable, MADV_POPULATE_READ, PAGEHINT_PREFETCH},
    {Step::Kind::PopulateWritable, MADV_POPULATE_WRITE, PAGEHINT_PREFETCH_WRITE},
    {Step::Kind::PageOut, MADV_PAGEOUT, {}},
    {Step::Kind::Deactivate, MADV_COLD, {}},
    {Step::Kind::Unmap, MADV_DONTNEED, {}},
    {Step::Kind::Release, {}, PAGEHINT_RELEASE},
    {Step::Kind::AwaitRelease, {}, PAGEHINT_SYNC},
}};

Calls callsFor(Step::Kind kind) {
  const auto *found = std::ranges::find(CallsOfSteps, kind, &Calls::kind);
  return found != CallsOfSteps.end() ? *found : Calls{kind};
}

} // namespace

std::optional<int> adviceFor(Step::Kind kind) { return callsFor(kind).advice; }
std::optional<unsigned> commandFor(Step::Kind kind) { return callsFor(kind).command; }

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
