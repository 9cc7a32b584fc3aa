#pragma once

namespace pagehint {

/// The C library's assert allocates, and writes to a descriptor that helper threads do not have.
[[noreturn]] void failAssertion(const char *message);

} // namespace pagehint

#define PAGEHINT_QUOTE(text) #text
#define PAGEHINT_QUOTE_VALUE(value) PAGEHINT_QUOTE(value)

/// Checked if PAGEHINT_ASSERTIONS is 1, as it is in every build that the tests run on.
#define PAGEHINT_ASSERT(condition)                                                                 \
  (PAGEHINT_ASSERTIONS == 0 || static_cast<bool>(condition)                                        \
       ? void()                                                                                    \
       : failAssertion(__FILE__ ":" PAGEHINT_QUOTE_VALUE(__LINE__) ": " #condition))
