// In an OpenMP region each thread defers its own share of each loop. Between two barriers no thread
// touches what another writes, so their chains are independent. A chain that passes a barrier is
// published. Before any thread then touches memory or offers a nest, it runs those iterations of
// the published chains that must come first. As with a halo, these are usually the edges of shares.
// So no waiting nest ever depends on one in another chain.
#pragma once

#include "reorder/chain.h"
#include "support/mutex.h"

#include <atomic>
#include <cfenv>
#include <functional>
#include <memory>

namespace pagehint {

/// A chain as other threads see it. No thread holds two of these locks.
struct PublishedChain {
  Mutex mutex;
  /// Null once its thread has finished it.
  Chain *chain = nullptr;
  femode_t floatMode{};
  /// Another chain of the team is being run, and they should all be at once.
  std::atomic<bool> mustEnd = false;
};

namespace team_chains {

bool hasAny();

/// Sets `published` before any other thread can find the chain.
void publish(Chain &chain, std::shared_ptr<PublishedChain> &published);
/// Says that a published chain is about to pass a barrier. What threads have learnt of it is then
/// out of date.
void noteBarrier();
void withdraw(PublishedChain &published);
void askAllToEnd();

/// Calls `action(chain)` for each but `own`, and `whileWaiting` while one is in use.
void forOthers(const PublishedChain *own, const std::function<void(Chain &)> &action,
               const std::function<void()> &whileWaiting);

/// Runs what must come before an access in all those chains.
void runBeforeAccess(const PublishedChain *own, AddressRange range, bool writes,
                     const std::function<void()> &whileWaiting);

/// Notes that a thread has come to a barrier, and waits for its team as long as `mayWait` returns
/// true. Returns whether they have all come.
bool meet(size_t member, size_t threads, const std::function<bool()> &mayWait);

/// A child has none of its parent's other threads.
void restartInChild();

} // namespace team_chains
} // namespace pagehint
