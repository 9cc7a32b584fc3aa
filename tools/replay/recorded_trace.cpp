// The traces that pagehint run records.
#include "replay/trace_decoder.h"
#include "replay/trace_source.h"
#include "support/range_map.h"

#include <bit>
#include <fmt/core.h>

namespace pagehint {
namespace {

class RecordedTrace final : public TraceSource {
public:
  explicit RecordedTrace(Input input);

  bool read(std::vector<PageUse> &uses) override;
  bool isRecorded() const override { return true; }
  size_t pageBytes() const override { return pageBytes_; }
  size_t recordedFrames() const override { return budgetBytes_ / pageBytes_; }
  void locate(Arrival &arrival) override;

private:
  std::optional<TraceEvent> next();
  void note(const TraceEvent &event);

  Input input_;
  TraceDecoder decoder_;
  std::optional<TraceEvent> start_;
  size_t pageBytes_ = HugePageBytes;
  size_t budgetBytes_ = 0;
  RangeMap<uintptr_t> origins_;
  bool isComplete_ = false;
  bool hasEnded_ = false;
};

RecordedTrace::RecordedTrace(Input input) : input_(std::move(input)) {
  const std::string_view head = input_.peek(TraceMagic.size() + 1).substr(0, TraceMagic.size() + 1);
  if (head.size() > TraceMagic.size() && static_cast<uint8_t>(head.back()) > TraceVersion)
    throw std::runtime_error(
        fmt::format("'{}' is a trace of version {}, and this pagehint reads up to {}; upgrade it",
                    input_.name(), static_cast<uint8_t>(head.back()), TraceVersion));
  input_.consume(head.size());
  start_ = next();
  if (!start_)
    return;
  if (start_->kind != TraceEvent::Kind::Start || !std::has_single_bit(start_->amount))
    throw std::runtime_error(fmt::format("'{}' is damaged: it has no page size", input_.name()));
  pageBytes_ = start_->amount;
}

std::optional<TraceEvent> RecordedTrace::next() {
  if (hasEnded_)
    return std::nullopt;
  const std::string_view before = input_.peek(LongestTraceEvent);
  std::string_view after = before;
  std::optional<TraceEvent> event = decoder_.decode(after);
  input_.consume(before.size() - after.size());
  if (event)
    return event;
  if (before.size() >= LongestTraceEvent)
    throw std::runtime_error(
        fmt::format("'{}' is damaged: an event makes no sense", input_.name()));
  hasEnded_ = true;
  wasCutShort = !isComplete_;
  if (wasCutShort)
    remarks.push_back(fmt::format("'{}' was cut short, and is read up to the cut", input_.name()));
  return std::nullopt;
}

bool RecordedTrace::read(std::vector<PageUse> &uses) {
  uses.clear();
  if (const std::optional<TraceEvent> start = std::exchange(start_, std::nullopt))
    observer(*start);
  while (uses.size() < BatchSize) {
    const std::optional<TraceEvent> event = next();
    if (!event)
      break;
    note(*event);
    observer(*event);
    if (event->kind == TraceEvent::Kind::Reference)
      uses.push_back({event->page, event->microseconds, event->write});
  }
  return !uses.empty();
}

void RecordedTrace::note(const TraceEvent &event) {
  if (event.kind == TraceEvent::Kind::Region)
    origins_.assign({event.page, event.page + event.amount}, event.page - event.detail);
  else if (event.kind == TraceEvent::Kind::Residency)
    budgetBytes_ = std::max(budgetBytes_, event.detail);
  else if (event.kind == TraceEvent::Kind::End)
    isComplete_ = true;
}

void RecordedTrace::locate(Arrival &arrival) {
  const uintptr_t address = arrival.page * pageBytes_;
  if (const auto *region = origins_.find({address, address + pageBytes_})) {
    arrival.offset = std::max(address, region->range.begin) - region->value;
    arrival.regionBytes = region->range.end - region->value;
  }
}

} // namespace

std::unique_ptr<TraceSource> openRecordedTrace(Input input) {
  return std::make_unique<RecordedTrace>(std::move(input));
}

std::unique_ptr<TraceSource> TraceSource::open(Input input, const TextFormat &format) {
  const std::string_view head = input.peek(TraceMagic.size());
  // A job may be killed before any of its trace can be decompressed.
  if (head.starts_with(TraceMagic) || (input.wasCut() && TraceMagic.starts_with(head)))
    return openRecordedTrace(std::move(input));
  return openTextTrace(std::move(input), format);
}

} // namespace pagehint
