#include "pagehint/live_replay.h"

#include "os/process_usage.h"
#include "pagehint/policy_files.h"
#include "pagehint/subcommands.h"
#include "policies/by_page.h"
#include "process/child_process.h"
#include "process/drop_from_cache.h"
#include "process/installation.h"
#include "process/temporary_folder.h"
#include "support/byte_size.h"

#include <CLI/CLI.hpp>
#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <sys/mman.h>

namespace pagehint {
namespace {

// The files in the folder that the two processes share. The script has a word for each reference:
// twice its page's place in the data, plus 1 for a write.
constexpr const char *DataName = "/data";
constexpr const char *ScriptName = "/script";
constexpr const char *OutcomeName = "/outcome";

os::Descriptor openOrThrow(const std::string &path, int flags) {
  os::Descriptor file(open(path.c_str(), flags | O_CLOEXEC, 0600));
  if (!file)
    throw std::system_error(errno, std::generic_category(), "cannot open " + path);
  return file;
}

void appendOrThrow(const os::Descriptor &file, std::string_view bytes, const std::string &folder) {
  if (!os::writeAll(file.number(), bytes))
    throw std::system_error(errno, std::generic_category(), "cannot write in " + folder);
}

/// The data has the pages in their order, without the gaps.
ByPage<uint64_t> placePages(const TraceArguments &arguments, ReplayResults &all) {
  ByPage<uint64_t> places;
  std::vector<Page> pages;
  SharedMemory traces = arguments.open();
  for (std::vector<PageUse> uses; traces.read(uses);) {
    for (const PageUse &use : uses) {
      ++all.referencesByTrace[traces.traceOf(use.page)];
      if (places.emplace(use.page, 0).second)
        pages.push_back(use.page);
    }
  }
  printRemarks(traces);
  std::ranges::sort(pages);
  for (size_t place = 0; place < pages.size(); ++place)
    places[pages[place]] = place;
  return places;
}

void writeFiles(const TraceArguments &arguments, ReplayResults &all, const std::string &folder) {
  const ByPage<uint64_t> places = placePages(arguments, all);
  if (places.empty())
    throw std::runtime_error("the trace has no references to play");
  if (places.size() > std::filesystem::space(folder).available / all.pageBytes)
    throw std::runtime_error(
        fmt::format("{} pages of {} do not fit in {}; set PAGEHINT_SCRATCH_DIR", places.size(),
                    formatBytes(all.pageBytes), folder));
  const os::Descriptor script = openOrThrow(folder + ScriptName, O_WRONLY | O_CREAT);
  SharedMemory traces = arguments.open();
  for (std::vector<PageUse> uses; traces.read(uses);) {
    std::vector<uint64_t> words(uses.size());
    std::ranges::transform(uses, words.begin(), [&](const PageUse &use) {
      return places.at(use.page) * 2 + (use.write ? 1 : 0);
    });
    appendOrThrow(script,
                  {reinterpret_cast<const char *>(words.data()), words.size() * sizeof(uint64_t)},
                  folder);
  }
  // A hole would be filled without a read.
  const os::Descriptor data = openOrThrow(folder + DataName, O_WRONLY | O_CREAT);
  const std::string filling(MiB, 'x');
  for (size_t left = places.size() * all.pageBytes; left > 0; left = saturatingSub(left, MiB))
    appendOrThrow(data, std::string_view(filling).substr(0, left), folder);
}

uint64_t bytesReadSoFar() { return os::diskTraffic().value_or(os::DiskTraffic{}).readBytes; }

/// The other process's part.
void playScript(const std::string &folder, size_t pageBytes) {
  const os::Descriptor file = openOrThrow(folder + DataName, O_RDWR);
  const size_t bytes = os::fileBytes(file.number());
  void *mapped = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file.number(), 0);
  if (mapped == MAP_FAILED)
    throw std::system_error(errno, std::generic_category(), "cannot map the data");
  // A fault should read its own page, and no neighbour that the trace may never use.
  madvise(mapped, bytes, pageBytes >= HugePageBytes ? MADV_HUGEPAGE : MADV_RANDOM);
  auto *data = static_cast<volatile char *>(mapped);

  Input script = Input::open(folder + ScriptName);
  const uint64_t readBefore = bytesReadSoFar();
  const Time start = Clock::now();
  for (uint64_t word = 0; script.peek(sizeof word).size() >= sizeof word;
       script.consume(sizeof word)) {
    script.peek(sizeof word).copy(reinterpret_cast<char *>(&word), sizeof word);
    for (size_t at = word / 2 * pageBytes; at < (word / 2 + 1) * pageBytes; at += PageBytes)
      if (const char value = data[at]; word % 2 == 1)
        data[at] = value;
  }
  const nlohmann::json outcome{
      {"seconds", std::chrono::duration<double>(Clock::now() - start).count()},
      {"read_bytes", bytesReadSoFar() - readBefore}};
  os::writeFile(folder + OutcomeName, outcome.dump());
}

} // namespace

void replayInRealMemory(const TraceArguments &arguments, ReplayResults &all) {
  constexpr size_t LeastMemory = 2 * MemoryLimit::Smallest;
  if (all.pageBytes % PageBytes != 0)
    throw std::runtime_error("--live needs a page size that is a multiple of 4K");
  for (const ReplayResult &result : all.results)
    if (result.frames < LeastMemory / all.pageBytes)
      throw std::runtime_error(
          fmt::format("{} frames of {} are too little for a real process; --live needs {}, so "
                      "give more frames or a larger --page-size",
                      result.frames, formatBytes(all.pageBytes), formatBytes(LeastMemory)));

  const Supervisor supervisor;
  const TemporaryFolder folder(temporaryParent());
  std::map<std::string, std::string> prepared;
  for (const ReplayResult &result : all.results)
    if (!prepared.contains(result.policy))
      prepared.emplace(result.policy, preparePolicyChoices(result.policy, folder.path()));
  writeFiles(arguments, all, folder.path());

  const std::string statisticsPath = folder.path() + "/statistics";
  for (ReplayResult &result : all.results) {
    dropFromCache(openOrThrow(folder.path() + DataName, O_RDONLY).number());
    const Outcome run = supervisor.run(
        {ownExecutable(), "run", fmt::format("--limit={}", result.frames * all.pageBytes),
         "--policy=" + prepared.at(result.policy), "--output=/dev/null", "--", ownExecutable(),
         "play", folder.path(), std::to_string(all.pageBytes)},
        [&] {
          setenv("PAGEHINT_STATS", statisticsPath.c_str(), 1);
          return std::nullopt;
        });
    if (run.waitStatus != 0)
      throw std::runtime_error(fmt::format("playing under {} has failed", result.policy));
    const auto outcome =
        nlohmann::json::parse(os::readFile(folder.path() + OutcomeName).value_or(""));
    const auto statistics = nlohmann::json::parse(os::readFile(statisticsPath).value_or("{}"));
    result.missesByTrace = {outcome.at("read_bytes").get<uint64_t>() / all.pageBytes};
    result.seconds = outcome.at("seconds").get<double>();
    result.switches = statistics.value("policy_switches", uint64_t{0});
    result.victimsRefused = statistics.value("victims_refused", uint64_t{0});
    result.isRevoked = statistics.value("policies_revoked", 0) > 0;
  }
}

void addPlay(CLI::App &app) {
  const auto arguments = std::make_shared<std::pair<std::string, size_t>>();
  CLI::App *command = app.add_subcommand("play", "")->group("");
  command->add_option("folder", arguments->first)->required();
  command->add_option("page-bytes", arguments->second)->required();
  command->callback([arguments] { playScript(arguments->first, arguments->second); });
}

} // namespace pagehint
