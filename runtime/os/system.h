#pragma once

#include <string>
#include <sys/utsname.h>

namespace pagehint::os {

inline utsname systemNames() {
  utsname names = {};
  uname(&names);
  return names;
}

inline std::string kernelRelease() { return systemNames().release; }
inline std::string hostName() { return systemNames().nodename; }

} // namespace pagehint::os
