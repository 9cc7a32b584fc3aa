// Compiling and loading the policies that users write. Failures are thrown.
#pragma once

#include "policies/policy.h"

namespace pagehint {

/// The compiler's own messages go to standard error.
void compilePolicy(const std::string &source, const std::string &output);

/// A built-in name, a C file or a compiled one. Each policy that is made of a file gets static
/// variables of its own.
PolicyMaker policyForReplay(const std::string &policy);

/// Returns the choices with C files compiled into `folder`, and all paths absolute.
std::string preparePolicyChoices(const std::string &choices, const std::string &folder);

/// Where short-lived files go.
std::string temporaryParent();

} // namespace pagehint
