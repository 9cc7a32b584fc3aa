#pragma once

#include "policies/policy.h"

#include <optional>
#include <string_view>

namespace pagehint {

/// The name for no policy.
inline constexpr std::string_view KernelPolicyName = "kernel";

const std::vector<PolicyMaker> &builtInPolicies();

/// Letter case, hyphens and underscores make no difference. It also knows KernelPolicyName.
std::optional<PolicyMaker> findBuiltInPolicy(std::string_view name);

/// For a name that the caller knows to be built in. Throws for any other.
PolicyMaker builtInPolicy(std::string_view name);

/// "fifo, lru, ...", for messages.
std::string builtInPolicyNames();

} // namespace pagehint
