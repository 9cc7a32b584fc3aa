#pragma once

#include "os/files.h"
#include "support/text.h"

#include <fmt/core.h>

namespace pagehint {

/// A process and its descendants, each before its children.
inline std::vector<int> processTree(int root) {
  std::vector<int> tree{root};
  for (size_t index = 0; index < tree.size(); ++index) {
    const std::string threads = fmt::format("/proc/{}/task", tree[index]);
    for (const std::string &thread : os::listFolder(threads)) {
      const std::string children =
          os::readFile(fmt::format("{}/{}/children", threads, thread)).value_or("");
      for (const std::string_view child : split(children, ' '))
        if (const std::optional<uint64_t> number = leadingNumber(child))
          tree.push_back(static_cast<int>(*number));
    }
  }
  return tree;
}

} // namespace pagehint
