// Reads the events of a trace. workload_builder.h says how accesses follow from them.
#include "sim/recording.h"

#include "budget/budget.h"
#include "policies/catalogue.h"
#include "sim/workload_builder.h"

#include <fmt/core.h>
#include <set>

namespace pagehint::sim {
namespace {

using Event = TraceEvent::Kind;

class Reader {
public:
  explicit Reader(BlockSize blockSize) : blockSize_(blockSize), builder_(blockSize) {}

  void add(const TraceEvent &event);
  std::optional<Recording> finish();

private:
  void addUse(const TraceEvent &event);
  void addHintOfVersion1(const TraceEvent &event);

  BlockSize blockSize_;
  WorkloadBuilder builder_;
  Recording recording_;
  PolicyMaker policy_;
  std::vector<size_t> budgets_;
  std::optional<uint64_t> workedMicroseconds_;
  bool hasRequests_ = false;
  std::optional<TraceEvent> lastPrefetch_; ///< Of version 1, until the next event.
  std::map<Tag, Page> lastLeads_;
  std::set<uint64_t> reorderedSites_;
  uint64_t lastSite_ = 0; ///< Of a hint.
};

void Reader::add(const TraceEvent &event) {
  const Duration now = std::chrono::microseconds(event.microseconds);
  if (reorderedSites_.contains(lastSite_))
    recording_.inReorderedLoops += now - recording_.elapsed;
  recording_.elapsed = now;
  lastSite_ = event.isHint() ? event.detail : lastSite_;
  builder_.setTime(recording_.elapsed);
  const AddressRange range{event.page, event.page + event.amount};
  if (event.request) {
    hasRequests_ = true;
    builder_.hint(event.thread, *event.request);
  } else if (event.isHint()) {
    addHintOfVersion1(event);
  } else if (event.kind == Event::Reference || event.kind == Event::Fault) {
    addUse(event);
  } else if (event.kind == Event::Region) {
    const Backing ofFile = event.write ? Backing::WritableFile : Backing::ReadOnlyFile;
    builder_.map(range, event.text.empty() ? Backing::Scratch : ofFile);
  } else if (event.kind == Event::RegionEnd) {
    builder_.unmap(range);
  } else if (event.kind == Event::Discard &&
             event.detail <= static_cast<uint64_t>(DiscardCall::Overwrite)) {
    builder_.discard(static_cast<DiscardCall>(event.detail), range);
  } else if (event.kind == Event::Residency) {
    budgets_.push_back(event.detail);
  } else if (event.kind == Event::Traffic) {
    recording_.readBytes = event.amount;
    recording_.writtenBytes = event.detail;
  } else if (event.kind == Event::Work) {
    if (!workedMicroseconds_)
      recording_.workBefore =
          std::chrono::microseconds(saturatingSub(event.amount, event.microseconds));
    const uint64_t before = std::exchange(workedMicroseconds_, event.amount).value_or(event.amount);
    builder_.addWork(std::chrono::microseconds(saturatingSub(event.amount, before)));
    recording_.setup.limitBytes = event.detail;
  } else if (event.kind == Event::Site) {
    if (event.text == "reordered loops")
      reorderedSites_.insert(event.detail);
  } else if (event.kind == Event::PolicySwitch) {
    policy_ = findBuiltInPolicy(event.text).value_or(policy_);
  }
  if (event.kind != Event::PrefetchHint)
    lastPrefetch_.reset();
}

/// Version 1 has neither directions nor priorities, and no pieces.
void Reader::addHintOfVersion1(const TraceEvent &event) {
  const auto first = static_cast<Block>(event.page);
  if (event.kind == Event::PrefetchHint)
    lastPrefetch_ = event;
  else if (event.kind == Event::ReleaseHint)
    builder_.hint(0, {.kind = Request::Kind::Release,
                      .priority = 1,
                      .tag = event.detail,
                      .blocks = {first, static_cast<Block>(event.page + event.amount)}});
}

void Reader::addUse(const TraceEvent &event) {
  const auto block = static_cast<Block>(event.page);
  // In version 1, a sweep shows as a hint that a reference to its first block follows at once.
  if (lastPrefetch_ && event.kind == Event::Reference && event.page == lastPrefetch_->page) {
    const bool descending =
        std::exchange(lastLeads_[lastPrefetch_->detail], event.page) == event.page + 1;
    const uint64_t begin = descending ? event.page + 1 - lastPrefetch_->amount : event.page;
    builder_.hint(0, {.kind = Request::Kind::Advance,
                      .descending = descending,
                      .write = event.write,
                      .windowBlocks = 1,
                      .stripBlocks = 1,
                      .tag = lastPrefetch_->detail,
                      .blocks = {static_cast<Block>(begin),
                                 static_cast<Block>(begin + lastPrefetch_->amount)}});
  } else if (event.kind == Event::Fault ? event.amount >= blockSize_.bytes() / 2
                                        : event.detail == TraceEvent::Sampled || !hasRequests_) {
    builder_.useWithoutHint(block, event.write);
  }
}

std::optional<Recording> Reader::finish() {
  Setup &setup = recording_.setup;
  if (budgets_.empty() || setup.limitBytes == 0)
    return std::nullopt;
  std::ranges::sort(budgets_);
  setup.blockSize = blockSize_;
  setup.ordinaryBytes =
      withKernelRecords(saturatingSub(setup.budget().bytes, budgets_[budgets_.size() / 2]));
  recording_.workload = builder_.finish();
  recording_.workload.policy = policy_;
  return std::move(recording_);
}

} // namespace

Recording Recording::read(TraceSource &source, const std::string &name) {
  if (!source.isRecorded())
    throw std::runtime_error(fmt::format("'{}' is not from pagehint run --trace, so it has no "
                                         "times; pagehint replay counts its misses",
                                         name));
  if (source.pageBytes() < BlockSize::SmallestBytes || source.pageBytes() > HugePageBytes)
    throw std::runtime_error(fmt::format("'{}' is damaged: no block has its size", name));
  Reader reader(BlockSize(source.pageBytes()));
  source.observer = [&](const TraceEvent &event) { reader.add(event); };
  for (std::vector<PageUse> uses; source.read(uses);) {
  }
  source.observer = [](const TraceEvent &) {};
  std::optional<Recording> recording = reader.finish();
  if (!recording)
    throw std::runtime_error(fmt::format(
        "'{}' shows no paging; record it under a --limit that is well below the job's data", name));
  return std::move(*recording);
}

} // namespace pagehint::sim
