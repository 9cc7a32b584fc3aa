#pragma once

#include "config/environment.h"

#include <map>

namespace pagehint {

inline Environment environmentOf(std::map<std::string, std::string> variables) {
  return [variables = std::move(variables)](const char *name) {
    const auto found = variables.find(name);
    return found == variables.end() ? nullptr : found->second.c_str();
  };
}

} // namespace pagehint
