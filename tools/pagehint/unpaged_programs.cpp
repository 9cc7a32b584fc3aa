#include "pagehint/unpaged_programs.h"

#include "os/files.h"
#include "support/byte_size.h"
#include "support/text.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

bool setsJavaHeap(const std::string &folder) {
  const std::string words = os::readFile(folder + "/cmdline").value_or("") +
                            os::readFile(folder + "/environ").value_or("");
  return std::ranges::any_of(
      std::array{"-Xmx", "-XX:MaxRAM", "-XX:MaxHeapSize"},
      [&](const char *option) { return words.find(option) != std::string::npos; });
}

} // namespace

void UnpagedPrograms::lookAt(int process) {
  const std::string folder = fmt::format("/proc/{}", process);
  const std::string path = os::readLink(folder + "/exe");
  if (path.empty() || explained_.contains(path))
    return;
  if (!programs_.contains(path))
    programs_.emplace(path, Executable::inspect(path));
  const Executable &program = programs_.at(path);

  std::string message;
  if (program.isJava && !setsJavaHeap(folder)) {
    message = fmt::format("Java sizes its heap from the limit of {}, and so never pages; pass -Xmx "
                          "with the size that it needs, or set that in JAVA_TOOL_OPTIONS",
                          formatBytes(limitBytes_));
  } else if (program.obstacle) {
    const size_t bytes =
        fieldValue(os::readFile(folder + "/status").value_or(""), "RssAnon").value_or(0) * KiB;
    if (bytes > limitBytes_ / 8)
      message =
          fmt::format("{}, so it cannot be paged, and will be killed if it needs more than {}",
                      *program.obstacle, formatBytes(limitBytes_));
  }
  if (!message.empty() && explained_.insert(path).second)
    os::report(message);
}

} // namespace pagehint
