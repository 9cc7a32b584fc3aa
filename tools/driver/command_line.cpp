#include "driver/command_line.h"

#include "support/text.h"

#include <algorithm>
#include <array>

namespace pagehint {
namespace {

/// Options whose value is the next argument, which is then not an input file.
constexpr std::array OptionsWithValue{"-o",          "-I",        "-L",
                                      "-D",          "-U",        "-B",
                                      "-MF",         "-MT",       "-MQ",
                                      "-MJ",         "-include",  "-imacros",
                                      "-isystem",    "-iquote",   "-idirafter",
                                      "-isysroot",   "--sysroot", "-target",
                                      "-Xclang",     "-mllvm",    "-Xpreprocessor",
                                      "-Xassembler", "--param",   "-include-pch",
                                      "-T",          "-u",        "-resource-dir"};

constexpr std::array HeaderSuffixes{".h", ".hh", ".hpp", ".hxx", ".H"};

/// Enough of the compiler's reading of response files to see options and inputs.
Arguments expandResponseFiles(const Arguments &arguments, const FileReader &read, int depth = 0) {
  constexpr int DeepestNesting = 8;
  Arguments expanded;
  for (const std::string &argument : arguments) {
    std::optional<std::string> content;
    if (argument.starts_with('@') && depth < DeepestNesting)
      content = read(argument.substr(1));
    if (!content) {
      expanded.push_back(argument);
      continue;
    }
    std::erase_if(*content, [](char letter) { return letter == '"' || letter == '\''; });
    std::ranges::replace_if(*content, [](char letter) { return trim({&letter, 1}).empty(); }, ' ');
    const std::vector<std::string_view> words = split(*content, ' ');
    for (std::string &word : expandResponseFiles({words.begin(), words.end()}, read, depth + 1))
      expanded.push_back(std::move(word));
  }
  return expanded;
}

/// A library counts as an input, so adding one where there is none would make clang link.
bool hasLinkableInput(const Arguments &arguments) {
  std::string_view language = "none";
  for (size_t index = 0; index < arguments.size(); ++index) {
    const std::string_view argument = arguments[index];
    const auto isSuffix = [&](const char *suffix) { return argument.ends_with(suffix); };
    if (argument == "-x" && index + 1 < arguments.size())
      language = arguments[++index];
    else if (argument.starts_with("-x"))
      language = argument.substr(2);
    else if (std::ranges::count(OptionsWithValue, argument) > 0)
      ++index;
    else if (argument.starts_with("-l") || argument.starts_with("-Wl,"))
      return true;
    else if (argument.starts_with('-') && argument != "-")
      continue;
    else if (language == "none" ? std::ranges::none_of(HeaderSuffixes, isSuffix)
                                : !language.ends_with("-header"))
      return true;
  }
  return false;
}

bool hasAny(const Arguments &arguments, std::initializer_list<std::string_view> options) {
  return std::ranges::find_first_of(arguments, options) != arguments.end();
}

} // namespace

Result<Arguments> withPageHint(const Arguments &arguments, const std::string &prefix,
                               const FileReader &read) {
  const Arguments expanded = expandResponseFiles(arguments, read);
  const bool links = hasLinkableInput(expanded) &&
                     !hasAny(expanded, {"-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-r"});
  if (links && hasAny(expanded, {"-static", "--static", "-static-pie"}))
    return Error{"-static is not supported, because the runtime stands in for the shared C "
                 "library's malloc; link dynamically"};

  // Not every step uses these, and a warning about that would fail a build with -Werror.
  const auto quietly = [](Arguments added) {
    added.insert(added.begin(), "--start-no-unused-arguments");
    added.emplace_back("--end-no-unused-arguments");
    return added;
  };
  const std::string libraries = prefix + "/lib";
  Arguments result =
      quietly({"-fpass-plugin=" + libraries + "/PageHint.so", "-idirafter", prefix + "/include"});
  // The runtime comes last, so that a program which brings its own allocator keeps it. It would
  // be taken for an option's value if it came after one that lacks it.
  const bool endsInOption =
      !arguments.empty() &&
      (arguments.back() == "-x" || std::ranges::count(OptionsWithValue, arguments.back()) > 0);
  const auto endOfOptions = std::ranges::find(arguments, "--");
  result.insert(result.end(), arguments.begin(), endOfOptions);
  if (links && !endsInOption) {
    const Arguments runtime =
        quietly({"-Wl,--push-state,--no-as-needed", "-Xlinker", libraries + "/libpagehint.so",
                 "-Wl,--pop-state", "-Xlinker", "-rpath", "-Xlinker", libraries});
    result.insert(result.end(), runtime.begin(), runtime.end());
  }
  result.insert(result.end(), endOfOptions, arguments.end());
  return result;
}

} // namespace pagehint
