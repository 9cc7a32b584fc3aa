#pragma once

#include <cstdint>
#include <variant>

namespace llvm {
class Instruction;
} // namespace llvm

namespace pagehint {

/// Why a nest cannot be described, or run in another order.
enum class Hindrance : uint8_t {
  UnknownAddress,
  UnknownTripCount,
  TooManyAccesses,
  Call,
  LocalArray,
  Synchronization,
  EarlyExit,
  CannotDuplicate,
  Alone,
  OptedOut,
  // The rest concern OpenMP.
  NotOneLoop,
  Clause,
  WorkOutsideLoop,
  ThreadLocal,
  CarriedValue,
  RoundsByShare,
  Regrouping,
};

struct Refusal {
  Hindrance hindrance;
  /// The instruction that is to blame.
  const llvm::Instruction *instruction;
};

inline Refusal refuse(Hindrance hindrance, const llvm::Instruction &instruction) {
  return {hindrance, &instruction};
}

/// An answer, or why there is none.
template <typename T>
class [[nodiscard]] OrRefusal {
public:
  OrRefusal(T value) : content_(std::move(value)) {} // NOLINT(google-explicit-constructor)
  OrRefusal(Refusal refusal) : content_(refusal) {}  // NOLINT(google-explicit-constructor)

  explicit operator bool() const { return content_.index() == 0; }
  T &operator*() { return std::get<T>(content_); }
  const T &operator*() const { return std::get<T>(content_); }
  T *operator->() { return &**this; }
  const T *operator->() const { return &**this; }
  Refusal refusal() const { return std::get<Refusal>(content_); }

private:
  std::variant<T, Refusal> content_;
};

} // namespace pagehint
