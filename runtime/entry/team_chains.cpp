#include "entry/team_chains.h"

#include "model/tuning.h"
#include "os/doorbell.h"
#include "os/threads.h"
#include "reorder/meeting.h"
#include "support/errno_guard.h"

namespace pagehint::team_chains {
namespace {

using namespace std::chrono_literals;

struct Board {
  Mutex mutex;
  std::vector<std::shared_ptr<PublishedChain>> chains GUARDED_BY(mutex);
  Meeting meeting GUARDED_BY(mutex);
  os::Doorbell changed;
};

std::atomic<Board *> currentBoard = nullptr;
std::atomic<size_t> publishedCount = 0;
std::atomic<uint64_t> barriersPassed = 0;

/// What a thread has learnt of the others' chains since one of them last passed a barrier.
struct Findings {
  uint64_t barriers = 0;
  ClearedRanges cleared;
  size_t checks = 0;
};

[[gnu::tls_model("initial-exec")]] constinit thread_local Findings findings;

Board &board() {
  if (Board *none = nullptr; currentBoard == nullptr)
    if (auto made = std::make_unique<Board>();
        currentBoard.compare_exchange_strong(none, made.get()))
      return *made.release();
  return *currentBoard;
}

std::vector<std::shared_ptr<PublishedChain>> allPublished() {
  Board &shared = board();
  const ScopedLock lock(shared.mutex);
  return shared.chains;
}

/// Nests run with the rounding of the thread that offered them.
void visit(PublishedChain &published, const std::function<void(Chain &)> &action) {
  if (published.chain == nullptr)
    return;
  const ErrnoGuard errnoGuard;
  const os::CancellationHeld noCancellation;
  femode_t own;
  fegetmode(&own);
  fesetmode(&published.floatMode);
  action(*published.chain);
  fesetmode(&own);
}

} // namespace

bool hasAny() { return publishedCount > 0; }

void publish(Chain &chain, std::shared_ptr<PublishedChain> &published) {
  published = std::make_shared<PublishedChain>();
  published->chain = &chain;
  fegetmode(&published->floatMode);
  Board &shared = board();
  const ScopedLock lock(shared.mutex);
  shared.chains.push_back(published);
  publishedCount = shared.chains.size();
}

void noteBarrier() { ++barriersPassed; }

void runBeforeAccess(const PublishedChain *own, AddressRange range, bool writes,
                     const std::function<void()> &whileWaiting) {
  // What has been offered since the last barrier cannot meet this access.
  Findings &known = findings;
  if (const uint64_t now = barriersPassed; known.barriers != now)
    known = {.barriers = now};
  if (known.cleared.allow(range, writes))
    return;
  const bool areTooMany = ++known.checks > tuning.mostChecks;
  AddressRange gap{0, UINTPTR_MAX};
  forOthers(
      own,
      [&](Chain &chain) {
        if (areTooMany)
          chain.runAll(Ending::ManyChecks);
        gap = gap.intersect(chain.runBeforeUncounted(range, writes));
      },
      whileWaiting);
  known.cleared.add(gap, writes);
}

void withdraw(PublishedChain &published) {
  {
    const ScopedLock lock(published.mutex);
    published.chain = nullptr;
  }
  Board &shared = board();
  const ScopedLock lock(shared.mutex);
  std::erase_if(shared.chains, [&](const auto &one) { return one.get() == &published; });
  publishedCount = shared.chains.size();
}

void askAllToEnd() {
  if (!hasAny())
    return;
  const os::SignalsBlocked noHandler;
  for (const std::shared_ptr<PublishedChain> &published : allPublished())
    published->mustEnd = true;
  board().changed.ring();
}

void forOthers(const PublishedChain *own, const std::function<void(Chain &)> &action,
               const std::function<void()> &whileWaiting) {
  // A thread without a chain holds no signals, and its handler might want the same lock.
  const os::SignalsBlocked noHandler;
  for (const std::shared_ptr<PublishedChain> &published : allPublished()) {
    if (published.get() == own)
      continue;
    os::Doorbell &changed = board().changed;
    for (Duration pause = 10us; !published->mutex.tryLock();
         pause = std::min<Duration>(2 * pause, 2ms)) {
      const os::Doorbell::Ticket ticket = changed.ticket();
      whileWaiting();
      changed.wait(ticket, pause);
    }
    visit(*published, action);
    published->mutex.unlock();
  }
}

bool meet(size_t member, size_t threads, const std::function<bool()> &mayWait) {
  /// A thread that found nothing paged has gone to the library's own barrier.
  constexpr Duration LongestWait = 2s;
  const auto withMeeting = [](auto action) {
    const os::SignalsBlocked noHandler;
    Board &shared = board();
    const ScopedLock lock(shared.mutex);
    return action(shared.meeting);
  };
  const size_t number = withMeeting(
      [&](Meeting &meeting) { return meeting.arrive(member, threads, pthread_self()); });
  os::Doorbell &changed = board().changed;
  const Time end = Clock::now() + LongestWait;
  for (bool isFirstLook = true;; isFirstLook = false) {
    const os::Doorbell::Ticket ticket = changed.ticket();
    const auto [isOver, isHopeless] = withMeeting([&](Meeting &meeting) {
      const bool isLate = !meeting.isOver(number) && Clock::now() >= end;
      if (isLate)
        meeting.abandon();
      return std::pair(meeting.isOver(number), isLate || meeting.hasSeveralTeams());
    });
    if (isFirstLook && (isOver || isHopeless))
      changed.ring();
    if (isOver || isHopeless || !mayWait())
      return isOver && !isHopeless;
    changed.wait(ticket, 20ms);
  }
}

void restartInChild() {
  currentBoard = nullptr;
  publishedCount = 0;
}

} // namespace pagehint::team_chains
