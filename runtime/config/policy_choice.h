// The text that chooses policies: "lru", "./mine.so", or "2q, *.idx=./tree.so".
#pragma once

#include "policies/policy.h"
#include "support/result.h"

#include <optional>
#include <string_view>

namespace pagehint {

struct PolicyChoice {
  std::string pattern;
  std::string policy;

  /// Whether the policy is a file, and not a built-in name.
  bool isFile() const;
  bool isSource() const { return policy.ends_with(".c"); }
};

/// Splits the text, and checks nothing.
std::vector<PolicyChoice> splitPolicyChoices(std::string_view text);

/// Checks all that needs no file to be opened. The error completes a sentence that starts with the
/// text.
std::optional<Error> checkPolicyChoices(std::string_view text);

// These use the dynamic loader, so no lock of the runtime's may be held.
Result<PolicyMaker> loadPolicy(const std::string &policy);
Result<std::vector<PolicyRule>> loadPolicyRules(std::string_view text);

} // namespace pagehint
