#pragma once

#include <map>
#include <string>
#include <vector>

namespace pagehint {

/// Turns the places that the runtime writes, "MODULE+0xOFFSET", into words. It asks addr2line, and
/// without that or without debug information says what it can.
class SourceLines {
public:
  /// Takes all that will be asked about, with line feeds between: reading a module is slow.
  explicit SourceLines(std::string_view places);

  /// "FILE:LINE" in the user's own code, or else a function or the module.
  std::string of(std::string_view place) const { return describe(place, 1); }
  /// The same for the innermost of some callers, which is often a wrapper, and for one more.
  std::string ofAllocation(std::string_view callers) const { return describe(callers, 2); }

private:
  struct Frame {
    std::string function;
    std::string line; ///< Empty if unknown.
  };

  void read(const std::string &module, const std::vector<std::string> &offsets);
  std::string describe(std::string_view places, size_t mostFrames) const;

  /// Each place has a frame for every function that is inlined there, innermost first.
  std::map<std::string, std::vector<Frame>, std::less<>> frames_;
};

/// Whether it has the form "FILE:LINE".
bool isSourceLine(std::string_view name);

/// A path or a "FILE:LINE" without its folders.
std::string withoutFolders(std::string_view place);

} // namespace pagehint
