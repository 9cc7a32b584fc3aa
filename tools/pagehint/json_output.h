#pragma once

#include <fmt/core.h>
#include <nlohmann/json.hpp>

namespace pagehint {

/// One line on standard output. A name that is not UTF-8 does not stop it.
inline void printJson(const nlohmann::ordered_json &value) {
  fmt::print("{}\n", value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

} // namespace pagehint
