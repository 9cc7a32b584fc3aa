#pragma once

#include "memory/range_table.h"
#include "service/pager.h"

#include <pagehint/hint_abi.h>

namespace pagehint {

/// Starts the pager once what is paged outgrows the budget, and from then on tells it what the
/// table says. It is not thread-safe.
class PagerLink final : public RangeTable::Observer {
public:
  PagerLink(const Options &options, RangeTable &table) : options_(options), table_(table) {}

  /// The running pager, for any thread.
  static Pager *pager() { return activePager.load(std::memory_order_acquire); }
  /// The same, but null unless there is more data than fits.
  static Pager *busyPager() {
    return std::atomic_ref(pagehint_paging_mask).load(std::memory_order_acquire) != 0 ? pager()
                                                                                      : nullptr;
  }

  /// A pager that is stopped cannot answer. While this lives, changes are saved up for it.
  class Pause : boost::noncopyable {
  public:
    explicit Pause(PagerLink &link) : link_(link) { ++link.pauses_; }
    ~Pause() { link_.endPause(); }

  private:
    PagerLink &link_;
  };

  void withdraw(AddressRange range) override;
  void publish(AddressRange range) override;
  void advise(AddressRange range, RangeTable::Advice advice) override;

  void choosePolicies(const std::string &text, const std::vector<PolicyRule> &rules);
  /// Gives the pager the settings to follow. They must outlast this.
  void follow(const Settings &settings) { settings_ = &settings; }
  /// Has the pager call this now and then.
  void reportWith(void (*report)()) { report_ = report; }
  /// For a runtime that was loaded too late to stand in for dlclose and munmap.
  void expectUnseenUnmapping() { seesUnmapping_ = false; }

  bool needsPager(const Budget &budget, size_t ordinaryBytes) const;
  /// Starts the pager if it is now needed, and keeps it informed.
  void reconsider(const Budget &budget, size_t ordinaryBytes);

  /// In a child process, where the parent's helper threads do not exist.
  void abandonPager();

private:
  Pager *pagerToTell(AddressRange changed);
  void endPause();
  Region regionOf(const home::Scratch &scratch) const;
  void forgetLeasedFiles();

  static inline std::atomic<Pager *> activePager = nullptr;

  const Options &options_;
  RangeTable &table_;
  const Settings *settings_ = nullptr;
  void (*report_)() = nullptr;
  std::string policyText_;
  std::vector<PolicyRule> policyRules_;
  unsigned pauses_ = 0;
  RangeMap<bool> changedInPause_;
  bool seesUnmapping_ = true;
  bool startFailed_ = false;
};

} // namespace pagehint
