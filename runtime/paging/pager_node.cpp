// The pager's dealings with its node: the profile, the mirror, and the other processes.
#include "paging/pager.h"

#include "config/node_profile.h"
#include "os/system.h"
#include "policies/catalogue.h"

namespace pagehint {

void Pager::loadNodeProfile(const Settings &settings) {
  const Result<FoundProfile> found = findNodeProfile(settings.nodeProfilePaths());
  if (!found) {
    tell(found.error().message + "; that node profile is ignored");
    return;
  }
  nodeProfilePath_ = found->path;
  const NodeProfile &profile = found->profile;
  if (const std::optional<Duration> latency = profile.timeToRead(blockSize_.bytes()))
    scheduler_.expectLatency(*latency);
  // Another kernel may replace pages in another way.
  if (const std::optional<PolicyMaker> maker = findBuiltInPolicy(profile.nearestPolicy);
      maker && profile.kernel == os::kernelRelease())
    scheduler_.mirror().setPolicy(*maker);
}

std::optional<uint64_t> Pager::mirroredBytes(const FileIdentity &file, Interval<uint64_t> range) {
  const std::scoped_lock lock(mutex_);
  return scheduler_.mirror().residentBytes(file, range);
}

void Pager::resizeMirror() {
  Mirror &mirror = scheduler_.mirror();
  const size_t taken =
      budget_.ordinaryBytes + saturatingSub(scheduler_.residentBytes(), mirror.warmBytes());
  // A limit that only the runtime keeps makes the kernel evict nothing.
  mirror.setCapacity(budget_.kernelEnforces ? saturatingSub(budget_.capacityBytes, taken)
                                            : SIZE_MAX);
}

void Pager::reportToPeers() {
  membership_.report({.limitBytes = budget_.limitBytes,
                      .minimumBytes = minimum_ ? minimum_->bytes(budget_.limitBytes) : 0,
                      .ordinaryBytes = ordinaryBytes_,
                      .dataBytes = scheduler_.dataBytes(),
                      .budgetBytes = budgetBytes_,
                      .residentBytes = scheduler_.residentBytes()});
}

} // namespace pagehint
