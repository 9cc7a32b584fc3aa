#include "config/registry_file.h"

#include "config/options.h"
#include "config/policy_choice.h"
#include "config/toml.h"
#include "support/text.h"

#include <fmt/format.h>

namespace pagehint {
namespace {

struct Key {
  std::string_view name;
  const char *variable;
};

constexpr std::array<Key, 4> Keys{{{"policy", PolicyVariable},
                                   {"limit", MemoryLimitVariable},
                                   {"minimum", MemoryMinimumVariable},
                                   {"scratch", ScratchFolderVariable}}};

/// Programs start in any folder, so nothing can be relative to one.
bool hasRelativePath(const Key &key, const std::string &text) {
  if (key.name == "scratch")
    return !text.starts_with('/');
  return key.name == "policy" &&
         std::ranges::any_of(splitPolicyChoices(text), [](const PolicyChoice &choice) {
           return choice.isFile() && !choice.policy.starts_with('/');
         });
}

class RegistryParser {
public:
  explicit RegistryParser(const std::string &path) : path_(path) {}

  Result<std::vector<RegistryEntry>> parse(std::string_view text);

private:
  using Problem = std::optional<Error>;

  Problem readTopLevel(const toml::key &key, const toml::node &node);
  Problem readProgram(const std::string &name, const toml::table &table);
  Problem readValue(RegistryEntry &entry, const toml::key &key, const toml::node &node) const;

  std::string originOf(const toml::key &key) const {
    return fmt::format("{}:{}", path_, key.source().begin.line);
  }
  Error mistake(const toml::key &key, std::string_view what) const {
    return {fmt::format("{}: key '{}': {}", originOf(key), key.str(), what)};
  }

  const std::string &path_;
  std::multimap<std::pair<bool, size_t>, RegistryEntry> entries_; ///< By plainness, then line.
};

Result<std::vector<RegistryEntry>> RegistryParser::parse(std::string_view text) {
  const Result<toml::table> parsed = parseToml(text, path_);
  if (!parsed)
    return parsed.error();
  // A later version may have keys that this one would complain of.
  for (const bool isVersion : {true, false})
    for (const auto &[key, node] : *parsed)
      if (const Problem problem = isVersion == (lowercase(key.str()) == "version")
                                      ? readTopLevel(key, node)
                                      : std::nullopt)
        return *problem;
  std::vector<RegistryEntry> ordered;
  ordered.reserve(entries_.size());
  for (auto &[rank, entry] : entries_)
    ordered.push_back(std::move(entry));
  return ordered;
}

RegistryParser::Problem RegistryParser::readTopLevel(const toml::key &key, const toml::node &node) {
  const std::string name = lowercase(key.str());
  if (name == "version") {
    if (holdsNumber(node, RegistryVersion) ||
        node.value<std::string>() == std::to_string(RegistryVersion))
      return std::nullopt;
    return mistake(key, fmt::format("this pagehint reads version {}", RegistryVersion));
  }
  const toml::table *programs = node.as_table();
  if ((name != "programs" && name != "program") || programs == nullptr)
    return mistake(key, "settings belong under [programs.NAME], or [programs.\"*\"] for all");
  for (const auto &[program, settings] : *programs) {
    if (!settings.is_table())
      return mistake(program, "settings belong under [programs.NAME]");
    if (Problem problem = readProgram(std::string(program.str()), *settings.as_table()))
      return problem;
  }
  return std::nullopt;
}

RegistryParser::Problem RegistryParser::readProgram(const std::string &name,
                                                    const toml::table &table) {
  RegistryEntry entry{name};
  for (const auto &[key, node] : table)
    // To TOML, [programs.a.out] is a table inside another.
    if (Problem problem = node.is_table()
                              ? readProgram(name + "." + std::string(key.str()), *node.as_table())
                              : readValue(entry, key, node))
      return problem;
  const bool isPlain = name.find_first_of("*?[") == std::string::npos;
  if (!entry.values.empty())
    entries_.emplace(std::pair(isPlain, table.source().begin.line), std::move(entry));
  return std::nullopt;
}

RegistryParser::Problem RegistryParser::readValue(RegistryEntry &entry, const toml::key &key,
                                                  const toml::node &node) const {
  const auto *known = std::ranges::find(Keys, lowercase(trim(key.str())), &Key::name);
  if (known == Keys.end())
    return mistake(key, "there is no such key; choose policy, limit, minimum or scratch");
  const std::string text = node.is_integer() ? std::to_string(node.value_or(int64_t{0}))
                                             : std::string(trim(node.value_or(std::string_view())));
  if (text.empty())
    return mistake(key, "the value must be some text in quotes");
  if (const Problem problem = checkVariable(known->variable, text))
    return mistake(key, fmt::format("{:?} {}", text, problem->message));
  if (hasRelativePath(*known, text))
    return mistake(key, fmt::format("{:?} must give a path that starts with /", text));
  if (!entry.values.emplace(known->variable, RegistryValue{text, originOf(key)}).second)
    return mistake(key, "it is given twice");
  return std::nullopt;
}

} // namespace

Result<std::vector<RegistryEntry>> parseRegistry(std::string_view text, const std::string &path) {
  return RegistryParser(path).parse(text);
}

} // namespace pagehint
