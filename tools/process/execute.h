#pragma once

#include <string>
#include <unistd.h>
#include <vector>

namespace pagehint {

/// Replaces this process with a command. Returns only if that fails, with errno set.
inline void execute(std::vector<std::string> &command) {
  std::vector<char *> pointers;
  pointers.reserve(command.size() + 1);
  for (std::string &argument : command)
    pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  execvp(pointers.front(), pointers.data());
}

} // namespace pagehint
