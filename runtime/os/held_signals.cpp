#include "os/held_signals.h"

#include "os/float_guard.h"
#include "os/system_call.h"

#include <algorithm>
#include <cfenv>
#include <utility>

namespace pagehint::os {
namespace {

struct Replaced {
  struct sigaction action;
  bool isInPlace;
};

std::array<Replaced, NSIG> replaced{};
size_t holders = 0;
/// Another thread has put a handler over a stand-in, and may call that for ever as the older one.
bool wasOverlaid = false;

[[gnu::tls_model("initial-exec")]] thread_local std::atomic<HeldSignals *> currentHolder = nullptr;

bool isFault(int number, const siginfo_t *information) {
  constexpr std::array Faults{SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
  return std::ranges::count(Faults, number) > 0 && information->si_code > 0;
}

bool hasFloatTraps() {
  bool hasTraps = false;
  FloatGuard::whileLifted([&] { hasTraps = fegetexcept() > 0; });
  return hasTraps;
}

} // namespace

HeldSignals::HeldSignals() : holdsAll_(!wasOverlaid) {
  ++holders;
  for (int number = 1; number < NSIG && holdsAll_; ++number) {
    struct sigaction action = {};
    if (sigaction(number, nullptr, &action) != 0 || !runsHandler(action))
      continue;
    handlesFaults_ |= number == SIGSEGV || number == SIGBUS;
    holdsAll_ = number < StandardSignals && (number != SIGFPE || !hasFloatTraps());
    if (holdsAll_ && !isOwn(action))
      standIn(number, action);
  }
  currentHolder = this;
}

HeldSignals::~HeldSignals() {
  currentHolder = nullptr;
  --holders;
  for (int number = 1; number < StandardSignals; ++number) {
    if (holders == 0 && replaced[number].isInPlace)
      stepBack(number);
    if ((held_ >> number & 1) != 0)
      systemCall(SYS_rt_tgsigqueueinfo, getpid(), systemCall(SYS_gettid), number,
                 &information_[number]);
  }
}

bool HeldSignals::isOwn(const struct sigaction &action) { return action.sa_sigaction == receive; }

void HeldSignals::standIn(int number, const struct sigaction &action) {
  struct sigaction own = action;
  own.sa_sigaction = receive;
  own.sa_flags = static_cast<int>((action.sa_flags | SA_SIGINFO) & ~SA_RESETHAND);
  if (std::exchange(replaced[number].isInPlace, true)) {
    wasOverlaid = true;
    return;
  }
  replaced[number].action = action;
  struct sigaction found = {};
  // Another thread may just have set a handler of its own.
  if (sigaction(number, &own, &found) == 0 && found.sa_sigaction != action.sa_sigaction)
    sigaction(number, &found, nullptr);
}

void HeldSignals::stepBack(int number) {
  struct sigaction found = {};
  sigaction(number, nullptr, &found);
  if (isOwn(found))
    sigaction(number, &replaced[number].action, &found);
  else if (runsHandler(found))
    wasOverlaid = true;
  if (!isOwn(found))
    sigaction(number, &found, nullptr);
  replaced[number].isInPlace = false;
}

void HeldSignals::receive(int number, siginfo_t *information, void *context) {
  if (HeldSignals *own = currentHolder; own != nullptr && !isFault(number, information)) {
    // As in the kernel, a second signal of one kind merges with the first.
    if ((own->held_.fetch_or(1U << number) >> number & 1) == 0)
      own->information_[number] = *information;
    return;
  }
  const struct sigaction &action = replaced[number].action;
  if ((action.sa_flags & SA_RESETHAND) != 0)
    signal(number, SIG_DFL);
  if ((action.sa_flags & SA_SIGINFO) != 0)
    action.sa_sigaction(number, information, context);
  else
    action.sa_handler(number);
}

} // namespace pagehint::os
