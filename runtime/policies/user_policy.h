#pragma once

#include "policies/cache.h"
#include "policies/judge.h"
#include "policies/module_abi.h"
#include "policies/queue_policies.h"

#include <csetjmp>
#include <pagehint/policy.h>

namespace pagehint {

/// Runs a compiled policy under HiPEC's guards. LRU stands in wherever that fails.
class UserPolicy final : public Policy {
public:
  UserPolicy(std::string name, const PolicyModule &module, PolicyHost host)
      : name_(std::move(name)), module_(module), host_(std::move(host)) {}

  void resize(size_t frames) override;
  void admit(Frame frame, const Arrival &arrival) override;
  void reference(Frame frame, bool write) override;
  void setWatched(Frame frame, bool isWatched) override { judge_.setWatched(frame, isWatched); }
  Frame evict() override;
  void remove(Frame frame) override;

private:
  struct State {
    Arrival arrival;
    bool isResident = false;
    bool referenced = false;
    uint64_t value = 0;
    /// Asking the host takes a system call, so its answer is kept until so many evictions.
    uint64_t modifiedKnownUntil = 0;
    bool isModified = false;
  };

  Frame raise(PolicyEvent event, Frame frame, size_t moreSteps = 0);
  uint64_t serve(PolicyService service, Frame frame, uint64_t argument);
  uint64_t serveQueue(PolicyService service, Frame frame, uint64_t queue);
  bool isModified(State &state) const;
  void compareWithLru(Page page, bool isFault);
  bool isResident(Frame frame) const;
  void revoke(std::string_view reason);

  std::string name_;
  const PolicyModule &module_;
  PolicyHost host_;
  Lru fallback_;
  /// The policy is in debt only if it loses over two trials in three.
  Judge judge_{Judge::Rival::Lru, 2};
  /// Its victims may return sooner and still cost fewer faults, as MRU's do in a join.
  Cache underLru_{std::make_unique<Lru>(), 0};
  int64_t excessFaults_ = 0;
  uint64_t evictions_ = 0;
  FrameQueues queues_{PAGEHINT_QUEUES};
  ByFrame<State> states_;
  size_t frames_ = 0;
  PolicyCall call_{};
  jmp_buf escape_{};
  bool hasBegun_ = false;
  bool isRevoked_ = false;
  bool hasBeenRefused_ = false;
  bool usedMissingQueue_ = false;
  bool hasBeenWarned_ = false;
};

} // namespace pagehint
