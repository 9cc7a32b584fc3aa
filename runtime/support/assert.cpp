#include "support/assert.h"

#include <cstdlib>
#include <fcntl.h>
#include <string_view>
#include <tuple>
#include <unistd.h>

void pagehint::failAssertion(const char *message) {
  const int standardError = open("/proc/self/fd/2", O_WRONLY | O_APPEND | O_CLOEXEC);
  for (const std::string_view part : {"pagehint: assertion failed at ", message, "\n"})
    std::ignore = write(standardError, part.data(), part.size());
  std::abort();
}
