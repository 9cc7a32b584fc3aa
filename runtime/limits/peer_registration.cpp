#include "limits/peer_registration.h"

#include "budget/cgroup.h"
#include "os/process_usage.h"

#include <cerrno>
#include <unistd.h>

namespace pagehint {

PeerRegistration &PeerRegistration::of(const Options &options) {
  // A parent's is left as it is, since one of its helpers may have held the lock.
  static PeerRegistration *instance = nullptr;
  if (instance == nullptr || instance->process_ != getpid())
    instance = new PeerRegistration(options);
  return *instance;
}

PeerRegistration::PeerRegistration(const Options &options)
    : table_(options.peerTablePath),
      jobName_(options.launch.jobLimit ? options.launch.jobLimit->name : "") {
  record_.processId = getpid();
  if (options.launch.rank && options.launch.ranks > 1)
    record_.rank = static_cast<int32_t>(*options.launch.rank);
  std::string_view(program_invocation_short_name)
      .copy(record_.program.data(), record_.program.size() - 1);
}

void PeerRegistration::claim(size_t ordinaryBytes, size_t inheritedBytes, size_t limitBytes) {
  const ScopedLock lock(mutex_);
  claimedBytes_ = ordinaryBytes;
  inheritedBytes_ = inheritedBytes;
  record_.limitBytes = limitBytes;
  publish();
}

void PeerRegistration::report(const JobRecord &paging) {
  const ScopedLock lock(mutex_);
  allocatedBytes_ = paging.ordinaryBytes;
  record_.isPaging = 1;
  record_.reportedAt = std::chrono::nanoseconds(Clock::now().time_since_epoch()).count();
  record_.limitBytes = paging.limitBytes;
  record_.minimumBytes = paging.minimumBytes;
  record_.dataBytes = paging.dataBytes;
  record_.budgetBytes = paging.budgetBytes;
  record_.residentBytes = paging.residentBytes;
  record_.stallNanoseconds = paging.stallNanoseconds;
  record_.thrashingNanoseconds = paging.thrashingNanoseconds;
  record_.missingBytes = paging.missingBytes;
  publish();
}

void PeerRegistration::publish() {
  if (!std::exchange(knowsGroups_, true)) {
    const std::optional<Cgroup> cgroup = Cgroup::find(os::readFile);
    std::vector<std::string> names = cgroup ? cgroup->foldersUpwards() : std::vector<std::string>();
    names.insert(names.begin(), jobName_);
    names.resize(record_.groups.size());
    std::ranges::transform(names, record_.groups.begin(), groupNamed);
  }
  record_.ordinaryBytes = std::max(claimedBytes_ + inheritedBytes_, allocatedBytes_);
  record_.inheritedBytes = record_.ordinaryBytes - std::max(claimedBytes_, allocatedBytes_);
  table_.publish(record_);
}

bool PeerRegistration::hasPeers() {
  const ScopedLock lock(mutex_);
  return !table_.readOthers().empty();
}

PeerGroup PeerRegistration::peerGroup(size_t expected) {
  // A pager reports ten times a second.
  constexpr Duration LongestSilence = std::chrono::seconds(2);
  const ScopedLock lock(mutex_);
  PeerGroup peerGroup{.expected = expected, .ownOrdinaryBytes = allocatedBytes_};
  for (JobRecord &record : table_.readOthers()) {
    const os::ResidentMemory resident =
        record.processId > 0 ? os::residentMemory(record.processId) : os::ResidentMemory{};
    // A process that is ending shows no memory, so all of its claim would seem yet to be touched.
    if (resident.anonymousBytes + resident.mappedBytes == 0)
      record.ordinaryBytes = 0;
    const Time reportedAt(std::chrono::nanoseconds(record.reportedAt));
    peerGroup.peers.push_back({record, resident.anonymousBytes, resident.mappedBytes,
                               reportedAt < Clock::now() - LongestSilence});
  }
  return peerGroup;
}

} // namespace pagehint
