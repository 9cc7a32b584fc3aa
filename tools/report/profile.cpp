#include "report/profile.h"

#include "policies/catalogue.h"
#include "replay/simulation.h"
#include "report/source_lines.h"
#include "support/range_map.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <set>

namespace pagehint {
namespace {

using Kind = TraceEvent::Kind;

constexpr double MicrosecondsPerSecond = 1e6;
constexpr size_t MostSwitches = 200;

size_t columnAt(double position, double length) {
  const double share = length > 0 ? std::min(position / length, 1.0) : 0;
  return std::min(static_cast<size_t>(share * Profile::Columns), Profile::Columns - 1);
}

double secondsOf(uint64_t microseconds) {
  return static_cast<double>(microseconds) / MicrosecondsPerSecond;
}

/// The first pass finds the axes. Returns the row of each page.
ByPage<size_t> measure(TraceSource &source, Profile &profile, std::set<std::string> &callers) {
  source.observer = [&](const TraceEvent &event) {
    if (event.kind == Kind::Array)
      callers.insert(event.text);
    profile.recordsLimit |= event.kind == Kind::Work && event.detail > 0;
    profile.length = std::max(profile.length, secondsOf(event.microseconds));
  };
  ByPage<size_t> rows;
  std::vector<Page> pages;
  for (std::vector<PageUse> uses; source.read(uses);) {
    profile.references += uses.size();
    for (const PageUse &use : uses)
      if (rows.emplace(use.page, 0).second)
        pages.push_back(use.page);
  }
  profile.isRecorded = source.isRecorded();
  profile.pageBytes = source.pageBytes();
  profile.recordedFrames = source.recordedFrames();
  profile.distinctPages = pages.size();
  profile.remarks = source.remarks;
  if (!profile.isRecorded)
    profile.length = static_cast<double>(profile.references);
  profile.heat.resize(std::min(pages.size(), Profile::MostRows),
                      std::vector<uint64_t>(Profile::Columns));
  std::ranges::sort(pages);
  for (size_t rank = 0; rank < pages.size(); ++rank)
    rows[pages[rank]] = rank * profile.heat.size() / pages.size();
  return rows;
}

/// Adds up a recorded trace's events.
class Tally {
public:
  Tally(Profile &profile, const SourceLines &source) : profile_(profile), source_(source) {}
  void add(const TraceEvent &event);

private:
  void addRegion(const TraceEvent &event);
  Profile::Traffic &regionOf(Page page);
  Profile::Traffic &siteOf(uint64_t site) {
    const auto name = siteNames_.find(site);
    return profile_.sites[name != siteNames_.end() ? name->second : "hints by hand, with no tag"];
  }

  Profile &profile_;
  const SourceLines &source_;
  RangeMap<size_t> regions_;
  std::map<std::string, size_t> regionsByName_;
  std::map<uint64_t, std::string> siteNames_;
  Profile::Traffic elsewhere_;
};

void Tally::add(const TraceEvent &event) {
  const double time = secondsOf(event.microseconds);
  const size_t column = columnAt(time, profile_.length);
  const auto amount = static_cast<double>(event.amount);
  switch (event.kind) {
  case Kind::Start:
    profile_.program = event.text;
    break;
  case Kind::Region:
    addRegion(event);
    break;
  case Kind::Array:
    if (!event.text.empty())
      addRegion(event);
    break;
  case Kind::Site:
    siteNames_[event.detail] = event.text;
    break;
  case Kind::Residency:
    // A value holds until the next.
    std::fill(&profile_.residentBytes[column], &profile_.residentBytes.back() + 1, amount);
    std::fill(&profile_.budgetBytes[column], &profile_.budgetBytes.back() + 1, event.detail);
    break;
  case Kind::Reference:
    ++regionOf(event.page).references;
    break;
  case Kind::Fault:
    regionOf(event.page).faultedBytes += event.amount;
    profile_.faultedBytes[column] += amount;
    break;
  case Kind::Fetch:
    regionOf(event.page).fetchedBytes += event.amount;
    siteOf(event.detail).fetchedBytes += event.amount;
    profile_.fetchedBytes[column] += amount;
    break;
  case Kind::Eviction:
    regionOf(event.page).evictedBytes += event.amount;
    break;
  case Kind::PrefetchHint:
  case Kind::ReleaseHint:
    ++siteOf(event.detail).hints;
    break;
  case Kind::PolicySwitch:
    if (profile_.switches.size() < MostSwitches)
      profile_.switches.push_back({time, event.text});
    break;
  default:
    break;
  }
}

/// All the mappings of one file are one region, and so is all that one call allocates.
void Tally::addRegion(const TraceEvent &event) {
  const std::string name =
      event.text.empty() ? fmt::format("memory at {:#x}", event.page) : event.text;
  const auto [known, isNew] = regionsByName_.try_emplace(name, profile_.regions.size());
  if (isNew)
    profile_.regions.push_back({event.kind == Kind::Array ? source_.ofAllocation(name) : name});
  uint64_t &bytes = profile_.regions[known->second].bytes;
  bytes = std::max(bytes, event.amount);
  regions_.assign({event.page, event.page + event.amount}, known->second);
}

Profile::Traffic &Tally::regionOf(Page page) {
  const auto *region = regions_.find({page * profile_.pageBytes, (page + 1) * profile_.pageBytes});
  return region != nullptr ? profile_.regions[region->value] : elsewhere_;
}

} // namespace

Profile profileOf(const OpenTrace &open) {
  Profile profile;
  std::set<std::string> callers;
  const ByPage<size_t> rows = measure(*open(), profile, callers);
  const SourceLines lines(fmt::format("{}", fmt::join(callers, "")));
  Tally tally(profile, lines);
  const std::unique_ptr<TraceSource> source = open();
  source->observer = [&](const TraceEvent &event) { tally.add(event); };
  double position = 0;
  for (std::vector<PageUse> uses; source->read(uses);) {
    for (const PageUse &use : uses) {
      const double time = profile.isRecorded ? secondsOf(use.microseconds) : position++;
      // A job that is still running may have added pages since the first pass.
      if (const auto row = rows.find(use.page); row != rows.end())
        ++profile.heat[row->second][columnAt(time, profile.length)];
    }
  }
  // A region is often named just after it is added.
  std::erase_if(profile.regions, [](const Profile::Traffic &region) {
    return region.references + region.faultedBytes + region.fetchedBytes == 0;
  });
  return profile;
}

void simulateTimeline(const OpenTrace &open, size_t frames, Profile &profile) {
  Simulation simulation(builtInPolicy("lru"), frames);
  const auto pageBytes = static_cast<double>(profile.pageBytes);
  const double memoryBytes = static_cast<double>(frames) * pageBytes;
  std::ranges::fill(profile.budgetBytes, memoryBytes);
  double position = 0;
  const MissHandler onMiss = [&](const PageUse &use) {
    profile.faultedBytes[columnAt(position, profile.length)] += pageBytes;
    return Arrival{use.page};
  };
  const std::unique_ptr<TraceSource> source = open();
  for (std::vector<PageUse> uses; source->read(uses);)
    for (size_t index = 0; index < uses.size(); ++index, ++position)
      simulation.play({&uses[index], 1}, onMiss);
  double loaded = 0;
  for (size_t column = 0; column < Profile::Columns; ++column)
    profile.residentBytes[column] = std::min(loaded += profile.faultedBytes[column], memoryBytes);
}

} // namespace pagehint
