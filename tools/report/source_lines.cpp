#include "report/source_lines.h"

#include "process/child_process.h"
#include "process/installation.h"
#include "support/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace pagehint {
namespace {

bool isLanguageLibrary(std::string_view place) {
  const std::string name = withoutFolders(place);
  return std::ranges::any_of(
      std::array{"libc.", "libc-", "libstdc++", "libc++", "libomp", "libgomp", "libpagehint."},
      [&](const char *library) { return name.starts_with(library); });
}

bool isLanguageCode(std::string_view function, std::string_view line) {
  return line.find("/include/c++/") != std::string_view::npos || function.starts_with("_start") ||
         function.starts_with("_Fortran") || function.starts_with("Fortran::") ||
         function.starts_with("std::") || (line.empty() && function.starts_with("pagehint"));
}

std::filesystem::path fileOf(std::string_view line) { return line.substr(0, line.rfind(':')); }

bool isInHeader(std::string_view line) {
  const std::string ending = fileOf(line).extension();
  return ending.empty() || ending.starts_with(".h") || ending == ".tcc" || ending == ".ipp" ||
         ending == ".inl";
}

/// Libraries of templates are compiled into the program, and their lines mean nothing to its
/// author. So this drops all before the first source file, but for headers that lie beside that.
void startAtOwnLine(std::vector<std::string> &names) {
  const auto source = std::ranges::find_if(
      names, [](const std::string &name) { return isSourceLine(name) && !isInHeader(name); });
  if (source == names.end())
    return;
  const std::filesystem::path folder = fileOf(*source).lexically_normal().parent_path();
  names.erase(std::remove_if(names.begin(), source,
                             [&](const std::string &name) {
                               return !isSourceLine(name) ||
                                      fileOf(name).lexically_normal().parent_path() != folder;
                             }),
              source);
}

/// "libblas" for a place in libblas.so.3.
std::string moduleOf(std::string_view place) {
  const std::string name = withoutFolders(place);
  return name.starts_with("libpagehint.")
             ? "pagehint's runtime"
             : name.substr(0, std::min(name.find('.', 1), name.rfind("+0x")));
}

constexpr std::string_view FortranMain = "_QQmain";

/// Without its parameters, or the suffix of a part that the compiler has split off.
std::string functionOrModule(const std::string &function, std::string_view place) {
  if (function == "??")
    return moduleOf(place);
  const std::string name = function.substr(0, function.find_first_of(".(", 1));
  if (name == FortranMain)
    return "the main program";
  // Flang's symbols are lower-case names between capitals, and a procedure's follows a P.
  return name.starts_with("_Q") ? name.substr(name.rfind('P') + 1) : name;
}

} // namespace

std::string withoutFolders(std::string_view place) {
  return std::string(place.substr(place.rfind('/') + 1));
}

bool isSourceLine(std::string_view name) {
  const size_t colon = name.rfind(':');
  return colon != std::string_view::npos && leadingNumber(name.substr(colon + 1)).value_or(0) > 0;
}

SourceLines::SourceLines(std::string_view places) {
  std::map<std::string, std::vector<std::string>> offsets;
  for (const std::string_view place : split(places, '\n'))
    if (const size_t plus = place.rfind("+0x");
        plus != std::string_view::npos && !isLanguageLibrary(place))
      offsets[std::string(place.substr(0, plus))].emplace_back(place.substr(plus + 1));
  for (const auto &[module, ofModule] : offsets)
    if (std::error_code ignored; std::filesystem::is_regular_file(module, ignored))
      read(module, ofModule);
}

void SourceLines::read(const std::string &module, const std::vector<std::string> &offsets) {
  std::optional<std::string> output;
  for (const std::string &program : {llvmProgram("llvm-addr2line"), std::string("addr2line")}) {
    std::vector<std::string> command{program, "-a", "-f", "-i", "-C", "-e", module};
    command.insert(command.end(), offsets.begin(), offsets.end());
    output = output ? output : outputOf(command, "");
  }
  // Each address is followed by pairs of a function and a line.
  const std::string text = output.value_or("");
  const std::vector<std::string_view> lines = split(text, '\n');
  std::vector<Frame> *frames = nullptr;
  for (size_t index = 0, next = 0; index + 1 < lines.size(); ++index)
    if (lines[index].starts_with("0x") && next < offsets.size()) {
      frames = &(frames_[module + "+" + offsets[next++]] = {});
    } else if (frames != nullptr) {
      const std::string_view function = lines[index];
      ++index;
      const std::string_view line = lines[index].substr(0, lines[index].find(" (discr"));
      frames->push_back({std::string(function), std::string(isSourceLine(line) ? line : "")});
    }
}

std::string SourceLines::describe(std::string_view places, size_t mostFrames) const {
  std::vector<std::string> names;
  for (const std::string_view place : split(places, '\n')) {
    const auto known = frames_.find(place);
    if (known == frames_.end() && !isLanguageLibrary(place))
      names.push_back(moduleOf(place));
    for (const auto &[function, line] :
         known != frames_.end() ? known->second : std::vector<Frame>())
      if (!isLanguageCode(function, line))
        names.push_back(line.empty() ? functionOrModule(function, place) : line);
    // Its caller is the compiler's.
    if (known != frames_.end() && !known->second.empty() &&
        known->second.back().function == FortranMain)
      break;
  }
  if (names.empty())
    return moduleOf(places.substr(0, places.find('\n')));
  startAtOwnLine(names);
  std::ranges::transform(names, names.begin(), withoutFolders);
  names.erase(std::ranges::unique(names).begin(), names.end());
  // Wrappers tend to share a file.
  if (const auto other = std::ranges::find_if(
          names, [&](const std::string &name) { return fileOf(name) != fileOf(names.front()); });
      other != names.end())
    names.erase(names.begin() + 1, other);
  names.resize(std::min(names.size(), mostFrames));
  return fmt::format("{}", fmt::join(names, " from "));
}

} // namespace pagehint
