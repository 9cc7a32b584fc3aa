#include "trace/recorder.h"

#include "os/code_places.h"
#include "os/process_usage.h"

#include <cerrno>
#include <fmt/core.h>
#include <pagehint/hint_abi.h>
#include <unistd.h>

namespace pagehint {
namespace {

constexpr Duration ResidencyInterval = std::chrono::milliseconds(5);
/// A program that hints by hand may make up a new tag every time.
constexpr size_t MostSites = 16384;

} // namespace

Result<Recorder> Recorder::start(const std::string &path, BlockSize blockSize, Time now) {
  std::string taken = path;
  os::Descriptor file = os::claimEmptyFile(taken);
  for (int attempt = 0; !file && errno == EEXIST; ++attempt) {
    taken = fmt::format("{}.{}{}", path, getpid(), attempt > 0 ? fmt::format(".{}", attempt) : "");
    file = os::claimEmptyFile(taken);
  }
  if (!file)
    return Error{fmt::format("cannot write a trace to '{}': {}", taken, os::describeError(errno))};
  Recorder recorder(taken, std::move(file), now);
  recorder.writer_.add({.kind = TraceEvent::Kind::Start,
                        .amount = blockSize.bytes(),
                        .detail = static_cast<uint64_t>(getpid()),
                        .text = program_invocation_name});
  return recorder;
}

Recorder::Recorder(std::string path, os::Descriptor file, Time now)
    : path_(std::move(path)), writer_(std::move(file)), started_(now), latest_(now),
      memory_(os::openOwnMemory()) {}

void Recorder::record(Model &model, Time now) {
  Journal &journal = model.journal;
  if (now >= nextResidency_) {
    nextResidency_ = now + ResidencyInterval;
    journal.add({.kind = TraceEvent::Kind::Residency,
                 .amount = model.blocks.chargedBytes(),
                 .detail = model.budget.bytes});
  }
  for (TraceEvent &event : journal.events) {
    event.microseconds = microsecondsAt(now);
    if (event.namesSite())
      event.detail = siteOf(event.detail, event.microseconds);
    writer_.add(event);
  }
  journal.events.clear();
}

std::optional<Error> Recorder::flush(Model &model, size_t limitBytes, bool isLast, Time now) {
  record(model, now);
  const uint64_t microseconds = microsecondsAt(now);
  if (const std::optional<os::DiskTraffic> traffic = os::diskTraffic())
    writer_.add({.kind = TraceEvent::Kind::Traffic,
                 .amount = traffic->readBytes,
                 .detail = traffic->writtenBytes,
                 .microseconds = microseconds});
  const auto worked =
      std::chrono::duration_cast<std::chrono::microseconds>(os::mainThreadUserTime());
  writer_.add({.kind = TraceEvent::Kind::Work,
               .amount = static_cast<uint64_t>(worked.count()),
               .detail = limitBytes,
               .microseconds = microseconds});
  if (const std::optional<Error> error = isLast ? writer_.finish(microseconds) : writer_.flush())
    return Error{fmt::format("the trace '{}' stops here: {}", path_, error->message)};
  return std::nullopt;
}

uint64_t Recorder::microsecondsAt(Time now) {
  latest_ = std::max(latest_, now);
  return std::chrono::duration_cast<std::chrono::microseconds>(latest_ - started_).count();
}

/// Sites count from 1, and each is named before its first use.
uint64_t Recorder::siteOf(uintptr_t tag, uint64_t microseconds) {
  if (tag == PAGEHINT_NO_TAG || (sites_.size() == MostSites && !sites_.contains(tag)))
    return 0;
  const auto [site, isNew] = sites_.try_emplace(tag, sites_.size() + 1);
  if (isNew)
    writer_.add(
        {.kind = TraceEvent::Kind::Site,
         .detail = site->second,
         .text = tag == PredictionTag ? "prediction" : os::placeOfTag(memory_.number(), tag),
         .microseconds = microseconds});
  return site->second;
}

} // namespace pagehint
