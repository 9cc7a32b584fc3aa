#pragma once

#include <string>
#include <utility>
#include <variant>

namespace pagehint {

/// A sentence for the user that names the cause and, where there is one, the cure.
struct Error {
  std::string message;
};

/// The little of C++23's std::expected that this project needs.
template <typename T>
class [[nodiscard]] Result {
public:
  Result(T value) : state_(std::move(value)) {}
  Result(Error error) : state_(std::move(error)) {}

  explicit operator bool() const { return std::holds_alternative<T>(state_); }
  T &operator*() { return std::get<T>(state_); }
  const T &operator*() const { return std::get<T>(state_); }
  T *operator->() { return &**this; }
  const T *operator->() const { return &**this; }
  const Error &error() const { return std::get<Error>(state_); }

private:
  std::variant<T, Error> state_;
};

} // namespace pagehint
