#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace pagehint {

/// What a policy ranks: a block in a live process, and whatever a trace numbers in a replay.
using Page = uint64_t;

/// The place of a resident page. Frames are small numbers, so policies index arrays with them.
using Frame = uint32_t;
inline constexpr Frame NoFrame = UINT32_MAX;

/// A page that has just come into memory.
struct Arrival {
  Page page = 0;
  bool write = false;
  uint64_t offset = 0;      ///< In bytes, from the start of its file or allocation.
  uint64_t regionBytes = 0; ///< Where the mapping of that ends. 0 if it is not known.
  unsigned member = 0;      ///< Which policy of a Partition it belongs to.
};

/// Picks the page to give up. It makes no system call and reads no clock.
class Policy {
public:
  virtual ~Policy() = default;

  virtual void resize(size_t /*frames*/) {}
  virtual void admit(Frame frame, const Arrival &arrival) = 0;
  virtual void reference(Frame /*frame*/, bool /*write*/) {}
  /// Says whether the next use of a page will be reported. A replay reports them all, and never
  /// calls this.
  virtual void setWatched(Frame /*frame*/, bool /*isWatched*/) {}
  /// Says that the page is not expected to be used again. Only the shadow cache calls this.
  virtual void deactivate(Frame /*frame*/) {}
  /// Chooses a victim and forgets it. There must be one.
  virtual Frame evict() = 0;
  /// Forgets a page that has gone for any other reason.
  virtual void remove(Frame frame) = 0;
};

/// Something that a policy has done besides evicting.
struct PolicyNotice {
  enum class Kind : uint8_t { Switched, Warned, RefusedVictim, Revoked };

  Kind kind;
  std::string text; ///< The policy switched to, or else a sentence for the user.
};

/// What a policy may ask of `replay` or the runtime.
struct PolicyHost {
  std::function<void(const PolicyNotice &)> notify = [](const PolicyNotice &) {};
  /// For stores that no reference has reported.
  std::function<bool(Page)> isModified = [](Page) { return false; };
};

struct PolicyMaker {
  std::string name;
  /// Empty for the choice of no policy, which leaves replacement to the kernel.
  std::function<std::unique_ptr<Policy>(const PolicyHost &)> make;
};

/// A policy, and the mapped files that it is for. An empty pattern stands for all other memory.
struct PolicyRule {
  std::string pattern;
  PolicyMaker maker;
};

} // namespace pagehint
