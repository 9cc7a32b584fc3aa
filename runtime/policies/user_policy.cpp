#include "policies/user_policy.h"

#include "support/interval.h"
#include "support/units.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

// Time is counted in steps of a few nanoseconds, so that a busy machine revokes no policy, and a
// replay always ends alike. Each event earns some, and what is not used is saved.
constexpr size_t StepsPerEvent = 2000;
constexpr size_t StepsPerFrameToReplace = 64;
constexpr int64_t MostSavedSteps = 4'000'000;

/// Events may run on the program's threads, whose stacks can be small.
constexpr size_t MostStackBytes = 32 * KiB;

constexpr size_t LeastDebtToRevoke = 24;

const char *describe(int offence) {
  switch (offence) {
  case OverranTime:
    return "it overran its time";
  case OverranStack:
    return "it overran its stack";
  case DividedByZero:
    return "it divided by zero";
  case LeftArray:
    return "it indexed past the end of an array";
  case FailedAssertion:
    return "an assertion failed";
  default:
    return "it used a null pointer";
  }
}

} // namespace

void UserPolicy::resize(size_t frames) {
  frames_ = frames;
  judge_.resize(frames);
}

void UserPolicy::admit(Frame frame, const Arrival &arrival) {
  if (!std::exchange(hasBegun_, true))
    raise(OnInit, NoFrame, MostSavedSteps);
  states_[frame] = {.arrival = arrival, .isResident = true, .referenced = true};
  // No exception may pass through the policy's C code, so the queues make their room now.
  queues_.pushBack(frame);
  queues_.remove(frame);
  fallback_.admit(frame, arrival);
  judge_.admit(frame, arrival.page);
  compareWithLru(arrival.page, true);
  if (std::cmp_greater_equal(judge_.debt(), std::max(frames_ / 8, LeastDebtToRevoke)) &&
      std::cmp_greater_equal(excessFaults_, std::max(frames_ / 2, LeastDebtToRevoke)))
    revoke("its victims keep coming straight back");
  raise(OnFault, frame);
}

void UserPolicy::reference(Frame frame, bool write) {
  states_[frame].referenced = true;
  states_[frame].arrival.write |= write;
  fallback_.reference(frame, write);
  states_[frame].modifiedKnownUntil = 0;
  judge_.reference(frame);
  compareWithLru(states_[frame].arrival.page, false);
  raise(OnReference, frame);
}

void UserPolicy::compareWithLru(Page page, bool isFault) {
  if (isRevoked_)
    return;
  const bool lruFaults = !underLru_.reference(page, false);
  if (lruFaults)
    underLru_.admit({page});
  while (underLru_.size() > frames_)
    underLru_.evict();
  excessFaults_ = std::max(excessFaults_ + (isFault ? 1 : 0) - (lruFaults ? 1 : 0),
                           -static_cast<int64_t>(frames_));
}

Frame UserPolicy::evict() {
  ++evictions_;
  Frame victim = raise(OnReplace, NoFrame, StepsPerFrameToReplace * frames_);
  if (usedMissingQueue_ && !std::exchange(hasBeenWarned_, true))
    host_.notify({PolicyNotice::Kind::Warned,
                  fmt::format("policy {} uses a queue that does not exist; they go from 0 to {}",
                              name_, PAGEHINT_QUEUES - 1)});
  if (victim != NoFrame && !isResident(victim)) {
    const std::string sentence = fmt::format(
        "policy {} chose frame {}, which holds none of its pages; such victims are refused", name_,
        victim);
    host_.notify(
        {PolicyNotice::Kind::RefusedVictim, std::exchange(hasBeenRefused_, true) ? "" : sentence});
  }
  if (!isResident(victim))
    victim = fallback_.evict();
  if (!isRevoked_)
    judge_.evicted(victim);
  remove(victim);
  return victim;
}

void UserPolicy::remove(Frame frame) {
  states_[frame].isResident = false;
  queues_.remove(frame);
  fallback_.remove(frame);
  judge_.remove(frame);
}

/// Gives NoFrame if the policy is revoked, before the event or during it.
Frame UserPolicy::raise(PolicyEvent event, Frame frame, size_t moreSteps) {
  if (isRevoked_)
    return NoFrame;
  call_ = {.host = this,
           .serve =
               [](void *host, PolicyService service, uint32_t subject, uint64_t argument) {
                 return static_cast<UserPolicy *>(host)->serve(service, subject, argument);
               },
           .abandon =
               [](void *host, PolicyOffence offence) {
                 longjmp(static_cast<UserPolicy *>(host)->escape_, offence);
               },
           .steps = std::min(call_.steps, MostSavedSteps) +
                    static_cast<int64_t>(StepsPerEvent + moreSteps),
           .stackFloor = addressOf(__builtin_frame_address(0)) - MostStackBytes};
  // Only C code lies between this and the jump.
  const int offence = setjmp(escape_);
  if (offence == 0)
    return module_.handle(&call_, event, frame);
  revoke(describe(offence));
  return NoFrame;
}

/// A frame or a queue that does not exist is taken for an empty one.
uint64_t UserPolicy::serve(PolicyService service, Frame frame, uint64_t argument) {
  State nothing;
  State &state = isResident(frame) ? states_[frame] : nothing;
  switch (service) {
  case ServeDequeue:
    return queues_.remove(frame);
  case ServeNewer:
    return queues_.next(frame);
  case ServeOlder:
    return queues_.previous(frame);
  case ServeReferenced:
    return state.referenced ? 1 : 0;
  case ServeClearReferenced:
    state.referenced = false;
    return 0;
  case ServeModified:
    return isModified(state) ? 1 : 0;
  case ServePageNumber:
    return state.arrival.page;
  case ServeOffset:
    return state.arrival.offset;
  case ServeRegionBytes:
    return state.arrival.regionBytes;
  case ServeValue:
    return state.value;
  case ServeSetValue:
    return state.value = argument;
  case ServeFrames:
    return frames_;
  default:
    return serveQueue(service, frame, argument);
  }
}

uint64_t UserPolicy::serveQueue(PolicyService service, Frame frame, uint64_t queue) {
  const bool exists = queue < PAGEHINT_QUEUES;
  usedMissingQueue_ |= !exists;
  if (service == ServeOldest)
    return exists ? queues_.front(queue) : NoFrame;
  if (service == ServeNewest)
    return exists ? queues_.back(queue) : NoFrame;
  if (service == ServeEnqueue && exists && isResident(frame))
    queues_.pushBack(frame, queue);
  if (service == ServeEnqueueOldest && exists && isResident(frame))
    queues_.pushFront(frame, queue);
  return exists ? queues_.size(queue) : 0;
}

bool UserPolicy::isModified(State &state) const {
  if (state.isResident && !state.arrival.write && evictions_ >= state.modifiedKnownUntil) {
    state.isModified = host_.isModified(state.arrival.page);
    state.modifiedKnownUntil = evictions_ + frames_ / 8 + 1;
  }
  return state.arrival.write || state.isModified;
}

bool UserPolicy::isResident(Frame frame) const {
  const State *state = states_.find(frame);
  return state != nullptr && state->isResident;
}

void UserPolicy::revoke(std::string_view reason) {
  if (!std::exchange(isRevoked_, true))
    host_.notify(
        {PolicyNotice::Kind::Revoked,
         fmt::format("policy {} is revoked, because {}; the default takes over", name_, reason)});
}

} // namespace pagehint
