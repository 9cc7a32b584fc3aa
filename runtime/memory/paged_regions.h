#pragma once

#include "service/pager.h"

namespace pagehint {

/// Every region that could be paged. It is only a list until they outgrow the budget, and then
/// starts the pager. It is not thread-safe.
class PagedRegions {
public:
  explicit PagedRegions(const Options &options) : options_(options) {}

  /// The running pager, for any thread.
  static Pager *pager() { return activePager.load(std::memory_order_acquire); }

  void add(AddressRange range, const Region &region);
  /// Returns what was there. No request touches the range afterwards.
  std::vector<RangeMap<Region>::Entry> remove(AddressRange range);
  void removeSwap(AddressRange range);
  /// Has the region that ends with `range`, if there is one, go on until `end`.
  void extend(AddressRange range, uintptr_t end);

  /// A pager that is stopped cannot answer, so it hears of add() and remove() only at tellPager().
  void holdBackChanges() { heldBack_.emplace(); }
  void tellPager();

  /// These outlast a move of the memory to scratch, and end with forgetAdvice().
  void assignPolicy(AddressRange range, const PolicyMaker &maker);
  void expectRandomAccess(AddressRange range, bool isRandom);
  void nameArray(AddressRange range, const std::string &callers);
  void moveAdvice(AddressRange range, uintptr_t distance);
  void forgetAdvice(AddressRange range);

  void choosePolicies(const std::string &text, const std::vector<PolicyRule> &rules);
  /// Gives the pager the settings to follow. They must outlast this.
  void follow(const Settings &settings) { settings_ = &settings; }

  bool overlaps(AddressRange range) const { return regions_.sizeWithin(range) > 0; }
  /// The shared, writable mapping of a file that holds an address. Empty if there is none.
  AddressRange writableFileAt(uintptr_t address) const;
  size_t scratchBytes() const { return bytesOf(Backing::Scratch); }
  size_t swapBytes() const { return bytesOf(Backing::Swap); }
  size_t fileBytes() const { return regions_.totalSize() - scratchBytes() - swapBytes(); }

  bool needsPager(const Budget &budget, size_t ordinaryBytes) const;
  /// Starts the pager if it is now needed, and keeps it informed.
  void reconsider(const Budget &budget, size_t ordinaryBytes);

  /// In a child process, where the parent's helper threads do not exist.
  void abandonPager();

private:
  void attach(Pager &running, AddressRange range) const;
  void removeLeasedFiles();
  size_t bytesOf(Backing backing) const { return bytes_[static_cast<size_t>(backing)]; }

  static inline std::atomic<Pager *> activePager = nullptr;

  const Options &options_;
  const Settings *settings_ = nullptr;
  RangeMap<Region> regions_;
  std::string policyText_;
  std::vector<PolicyRule> policyRules_;
  RangeMap<PolicyMaker> policies_;
  RangeMap<bool> random_;
  RangeMap<std::string> names_;
  std::optional<RangeMap<bool>> heldBack_;
  std::array<size_t, BackingCount> bytes_{};
  bool startFailed_ = false;
};

} // namespace pagehint
