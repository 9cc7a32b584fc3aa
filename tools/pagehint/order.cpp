// pagehint order: files, with those that are in the page cache first.
#include "os/file_residency.h"
#include "os/files.h"
#include "pagehint/json_output.h"
#include "pagehint/subcommands.h"
#include "support/text.h"

#include <CLI/CLI.hpp>
#include <fcntl.h>
#include <sys/stat.h>

namespace pagehint {
namespace {

struct OrderArguments {
  std::vector<std::string> names;
  bool usesNul = false;
  bool json = false;
};

struct CachedFile {
  std::string name;
  uint64_t bytes = 0;
  uint64_t residentBytes = 0;
  size_t position = 0;

  /// An empty file costs no read.
  double residentShare() const {
    return bytes == 0 ? 1 : static_cast<double>(residentBytes) / static_cast<double>(bytes);
  }
};

/// Any byte but NUL can be in a name, so nothing is trimmed.
void addNamesFromInput(bool usesNul, std::vector<std::string> &names) {
  const std::string list(std::istreambuf_iterator<char>(std::cin), {});
  for (const std::string_view name : split(list, usesNul ? '\0' : '\n')) {
    if (name.find('\0') != std::string_view::npos)
      throw std::runtime_error("the list on standard input has NUL bytes; give --null if they end "
                               "the names, or else save it as UTF-8");
    names.emplace_back(name);
  }
}

Result<CachedFile> examineFile(const std::string &name) {
  // Opening a pipe or a device could disturb it.
  struct stat status = {};
  if (stat(name.c_str(), &status) != 0)
    return Error{os::describeError(errno)};
  if (!S_ISREG(status.st_mode))
    return Error{S_ISDIR(status.st_mode) ? os::describeError(EISDIR) : "it is not a regular file"};
  os::Descriptor file(open(name.c_str(), O_RDONLY | O_NONBLOCK | O_NOATIME));
  if (!file)
    file = os::Descriptor(open(name.c_str(), O_RDONLY | O_NONBLOCK));
  if (!file)
    return Error{os::describeError(errno)};
  const auto bytes = static_cast<uint64_t>(status.st_size);
  // A file that cannot be mapped can still be read, and so belongs in the list.
  return CachedFile{name, bytes, os::residentBytes(file.number(), {0, bytes}).value_or(0)};
}

/// Returns whether every file was printed.
bool printInOrder(const OrderArguments &arguments) {
  std::vector<std::string> names;
  for (const std::string &name :
       arguments.names.empty() ? std::vector<std::string>{"-"} : arguments.names)
    if (name == "-")
      addNamesFromInput(arguments.usesNul, names);
    else
      names.push_back(name);

  std::vector<CachedFile> files;
  nlohmann::ordered_json errors = nlohmann::ordered_json::array();
  for (const std::string &name : names) {
    const bool isPrintable =
        arguments.usesNul || arguments.json || name.find('\n') == std::string::npos;
    Result<CachedFile> file =
        isPrintable ? examineFile(name) : Error{"a name with a line feed needs --null"};
    if (file) {
      file->position = files.size();
      files.push_back(std::move(*file));
    } else {
      // A stray carriage return or byte order mark would not show without the escapes.
      os::report(fmt::format("{:?}: {}", name, file.error().message));
      errors.push_back({{"path", name}, {"error", file.error().message}});
    }
  }
  std::ranges::sort(files, {}, [](const CachedFile &file) {
    return std::pair(-file.residentShare(), file.position);
  });

  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const CachedFile &file : files)
    if (arguments.json)
      list.push_back(
          {{"path", file.name}, {"bytes", file.bytes}, {"resident_bytes", file.residentBytes}});
    else
      fmt::print("{}{}", file.name, arguments.usesNul ? '\0' : '\n');
  if (arguments.json)
    printJson({{"version", 1}, {"files", list}, {"errors", errors}});
  return errors.empty();
}

} // namespace

void addOrder(CLI::App &app, std::vector<std::string> names, int &status) {
  const auto arguments = std::make_shared<OrderArguments>();
  arguments->names = std::move(names);
  CLI::App *command = app.add_subcommand("order", "Print files with those in the page cache first");
  // CLI11 would take a name in brackets for a list.
  command->allow_extras();
  command->add_flag("-0,--null", arguments->usesNul,
                    "Names end with NUL, in the input and the output");
  command->add_flag("--json", arguments->json, "Give the files and their resident bytes as JSON");
  command->footer(
      "The files follow the options. With none, or for -, names come from standard input.\n"
      "Example: find data -type f -print0 | pagehint order -0 | xargs -0 ./analyse");
  command->callback([command, arguments, &status] {
    arguments->names = wholeCommand(*command, arguments->names);
    status = printInOrder(*arguments) ? 0 : 1;
  });
}

} // namespace pagehint
