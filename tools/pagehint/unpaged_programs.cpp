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

Duration UnpagedPrograms::look(int process) {
  constexpr Duration ShortestPause = std::chrono::milliseconds(20);
  const Time start = Clock::now();
  lookAtTree(std::to_string(process));
  // Looking takes at most a two-hundredth of one processor.
  return std::max(ShortestPause, 200 * (Clock::now() - start));
}

void UnpagedPrograms::lookAtTree(const std::string &process) {
  lookAt(process);
  const std::string threads = fmt::format("/proc/{}/task", process);
  for (const std::string &thread : os::listFolder(threads)) {
    const std::string children =
        os::readFile(fmt::format("{}/{}/children", threads, thread)).value_or("");
    for (const std::string_view child : split(children, ' '))
      lookAtTree(std::string(child));
  }
}

void UnpagedPrograms::lookAt(const std::string &process) {
  const std::string folder = "/proc/" + process;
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
