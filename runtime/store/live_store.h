#pragma once

#include "budget/budget.h"
#include "config/options.h"
#include "model/model.h"
#include "model/store.h"
#include "os/doorbell.h"

namespace pagehint {

/// The store of a live process: what the helper thread needs beyond what the simulator's has too.
///
/// Any thread that has the model's lock may call the const members, followGranularities() and
/// addResidentBytes(). The rest are for the thread that called start().
class LiveStore : public Store {
public:
  /// `hasPrivateDescriptors` says that the program cannot close this thread's descriptors.
  virtual void start(os::Doorbell &doorbell, bool hasPrivateDescriptors) = 0;
  /// As Executor::await. It uses nothing that other threads do, so it needs no lock.
  virtual void await(os::Doorbell::Ticket ticket, Duration timeout) = 0;
  /// Waits for what is running, and ends the store's threads.
  virtual void stop() = 0;

  /// Jobs are numbered in the order of their start.
  virtual uint64_t lastJob() const = 0;
  /// Whether one of the jobs up to `lastJob` is still running, and may concern the range.
  virtual bool mayTouch(AddressRange range, uint64_t lastJob) const = 0;

  /// Why some scratch could not be written, if so.
  virtual std::optional<Error> lostWrites(Time now, bool isLast) = 0;
  /// All that the kernel holds of scratch, mapped or not, or 0.
  virtual size_t cachedScratchBytes(Time now) = 0;

  virtual const char *ioMethod() const = 0;
  virtual const char *residencySource() const = 0;
};

std::unique_ptr<LiveStore> makePageCacheStore(Model &model, const Options &options,
                                              const Budget &budget);

} // namespace pagehint
