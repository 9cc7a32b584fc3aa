#include "paging/membership.h"

#include "budget/cgroup.h"
#include "os/process_usage.h"

#include <cerrno>
#include <unistd.h>

namespace pagehint {

Membership &Membership::of(const Options &options) {
  // A parent's is left as it is, since one of its helpers may have held the lock.
  static Membership *instance = nullptr;
  if (instance == nullptr || instance->record_.processId != getpid())
    instance = new Membership(options);
  return *instance;
}

Membership::Membership(const Options &options)
    : board_(options.boardPath),
      jobName_(options.launch.jobLimit ? options.launch.jobLimit->name : "") {
  record_.processId = getpid();
  if (options.launch.rank && options.launch.ranks > 1)
    record_.rank = static_cast<int32_t>(*options.launch.rank);
  std::string_view(program_invocation_short_name)
      .copy(record_.program.data(), record_.program.size() - 1);
}

void Membership::claim(size_t ordinaryBytes, size_t limitBytes) {
  const std::scoped_lock lock(mutex_);
  claimedBytes_ = ordinaryBytes;
  record_.limitBytes = limitBytes;
  publish();
}

void Membership::report(const Paging &paging) {
  const std::scoped_lock lock(mutex_);
  allocatedBytes_ = paging.ordinaryBytes;
  record_.isPaging = 1;
  record_.reportedAt = std::chrono::nanoseconds(Clock::now().time_since_epoch()).count();
  record_.limitBytes = paging.limitBytes;
  record_.minimumBytes = paging.minimumBytes;
  record_.dataBytes = paging.dataBytes;
  record_.budgetBytes = paging.budgetBytes;
  record_.residentBytes = paging.residentBytes;
  publish();
}

void Membership::publish() {
  if (!std::exchange(knowsGroups_, true)) {
    const std::optional<Cgroup> cgroup = Cgroup::find(os::readFile);
    std::vector<std::string> names = cgroup ? cgroup->foldersUpwards() : std::vector<std::string>();
    names.insert(names.begin(), jobName_);
    names.resize(record_.groups.size());
    std::ranges::transform(names, record_.groups.begin(), groupNamed);
  }
  record_.ordinaryBytes = std::max(claimedBytes_, allocatedBytes_);
  board_.publish(record_);
}

bool Membership::hasPeers() {
  const std::scoped_lock lock(mutex_);
  return !board_.readOthers().empty();
}

Party Membership::party(size_t expected) {
  // A pager reports ten times a second.
  constexpr Duration LongestSilence = std::chrono::seconds(2);
  const std::scoped_lock lock(mutex_);
  Party party{.expected = expected, .ownOrdinaryBytes = allocatedBytes_};
  for (const JobRecord &record : board_.readOthers()) {
    const os::ResidentMemory resident =
        record.processId > 0 ? os::residentMemory(record.processId) : os::ResidentMemory{};
    const Time reportedAt(std::chrono::nanoseconds(record.reportedAt));
    party.peers.push_back({record, resident.anonymousBytes, resident.mappedBytes,
                           reportedAt < Clock::now() - LongestSilence});
  }
  return party;
}

} // namespace pagehint
