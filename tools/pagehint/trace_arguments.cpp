#include "pagehint/trace_arguments.h"

#include "support/byte_size.h"
#include "support/text.h"

#include <CLI/CLI.hpp>
#include <charconv>
#include <filesystem>
#include <fmt/core.h>

namespace pagehint {
namespace {

size_t sizeArgument(std::string_view option, const std::string &text) {
  const std::optional<double> bytes = parseBytes(text);
  if (!bytes || *bytes < 1 || *bytes >= MostBytes)
    throw std::runtime_error(
        fmt::format("{} '{}' is not a size; write one such as 4K, 512M or 1.5GiB", option, text));
  return static_cast<size_t>(*bytes);
}

} // namespace

void TraceArguments::addTo(CLI::App &command) {
  command
      .add_option("trace", paths,
                  "From pagehint run --trace, plain text or CSV; - is standard input")
      ->required();
  command.add_option("--page-size", pageSize, "The size of a text trace's pages (default 4K)")
      ->type_name("SIZE");
  command.add_option("--column", column, "The heading or number of the CSV column with the pages")
      ->type_name("NAME");
}

std::unique_ptr<TraceSource> TraceArguments::open(const std::string &path) const {
  return TraceSource::open(Input::open(path), {sizeArgument("--page-size", pageSize), column});
}

SharedMemory TraceArguments::open() const {
  std::vector<std::unique_ptr<TraceSource>> sources;
  sources.reserve(paths.size());
  for (const std::string &path : paths)
    sources.push_back(open(path));
  return SharedMemory(std::move(sources));
}

void TraceArguments::requireFiles(std::string_view need) const {
  namespace fs = std::filesystem;
  for (const std::string &path : paths)
    if (std::error_code ignored; path == "-" || fs::is_other(fs::status(path, ignored)))
      throw std::runtime_error(
          fmt::format("{} reads a trace twice, so '{}' must be saved to a file", need, path));
}

void printRemarks(const SharedMemory &traces) {
  for (size_t trace = 0; trace < traces.traceCount(); ++trace)
    for (const std::string &remark : traces.source(trace).remarks)
      os::report(remark);
}

size_t framesArgument(std::string_view text) {
  text = trim(text);
  size_t frames = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), frames);
  if (error != std::errc{} || end != text.end() || frames == 0 || frames >= NoFrame)
    throw std::runtime_error(
        fmt::format("--frames '{}' is not a whole number from 1 to {}", text, NoFrame - 1));
  return frames;
}

size_t framesInMemory(const std::string &size, size_t pageBytes) {
  const size_t frames = sizeArgument("--memory", size) / pageBytes;
  if (frames == 0 || frames >= NoFrame)
    throw std::runtime_error(fmt::format("--memory '{}' must hold from 1 to {} pages of {}", size,
                                         NoFrame - 1, formatBytes(pageBytes)));
  return frames;
}

} // namespace pagehint
