#include "config/node_profile.h"

#include "config/toml.h"
#include "os/files.h"
#include "policies/catalogue.h"
#include "support/text.h"

#include <array>
#include <boost/nowide/utf/convert.hpp>
#include <cerrno>
#include <cmath>
#include <fmt/core.h>
#include <sstream>

namespace pagehint {
namespace {

/// It has a text or a number.
struct ProfileKey {
  std::string_view table;
  std::string_view name;
  std::string NodeProfile::*text;
  double NodeProfile::*number;
};

constexpr std::array<ProfileKey, 13> ProfileKeys{{
    {"node", "host", &NodeProfile::host},
    {"node", "kernel", &NodeProfile::kernel},
    {"disk", "folder", &NodeProfile::folder},
    {"disk", "latency_seconds", nullptr, &NodeProfile::latencySeconds},
    {"disk", "read_bytes_per_second", nullptr, &NodeProfile::readBytesPerSecond},
    {"disk", "write_bytes_per_second", nullptr, &NodeProfile::writeBytesPerSecond},
    {"cache", "policy", &NodeProfile::policy},
    {"cache", "nearest_policy", &NodeProfile::nearestPolicy},
    {"cache", "usable_share", nullptr, &NodeProfile::usableShare},
    {"cache", "initial_order", nullptr, &NodeProfile::initialOrder},
    {"cache", "recency", nullptr, &NodeProfile::recency},
    {"cache", "frequency", nullptr, &NodeProfile::frequency},
    {"cache", "history", nullptr, &NodeProfile::history},
}};

const toml::node *entryOf(const toml::node *table, std::string_view name) {
  if (table != nullptr && table->is_table())
    for (const auto &[key, node] : *table->as_table())
      if (lowercase(key.str()) == name)
        return &node;
  return nullptr;
}

/// Returns what is wrong with the value, or null.
const char *readProfileKey(const ProfileKey &key, const toml::node &node, NodeProfile &profile) {
  if (key.number != nullptr) {
    profile.*key.number = node.is_number() ? node.value_or(-1.0) : -1;
    return std::isfinite(profile.*key.number) && profile.*key.number >= 0
               ? nullptr
               : "the value must be a number from 0 up, without quotes";
  }
  if (!node.is_string())
    return "the value must be some text in quotes";
  profile.*key.text = node.value_or(std::string());
  if (key.text != &NodeProfile::nearestPolicy || profile.nearestPolicy.empty())
    return nullptr;
  const std::optional<PolicyMaker> maker = findBuiltInPolicy(profile.nearestPolicy);
  return maker && maker->make ? nullptr : "there is no such built-in policy";
}

/// A folder's name need not be UTF-8, and TOML must.
std::string asUtf8(std::string_view text) {
  return boost::nowide::utf::convert_string<char>(text.begin(), text.end());
}

} // namespace

Result<NodeProfile> NodeProfile::parse(std::string_view text, const std::string &path) {
  const Result<toml::table> parsed = parseToml(text, path);
  if (!parsed)
    return parsed.error();
  const toml::node *version = entryOf(&*parsed, "version");
  if (version == nullptr || !holdsNumber(*version, NodeProfileVersion))
    return Error{fmt::format(
        "{}:{}: key 'version': this pagehint reads node profiles with version = {}", path,
        version != nullptr ? version->source().begin.line : 1, NodeProfileVersion)};
  NodeProfile profile;
  for (const ProfileKey &key : ProfileKeys)
    if (const toml::node *node = entryOf(entryOf(&*parsed, key.table), key.name))
      if (const char *problem = readProfileKey(key, *node, profile))
        return Error{
            fmt::format("{}:{}: key '{}': {}", path, node->source().begin.line, key.name, problem)};
  return profile;
}

std::string NodeProfile::toml() const {
  toml::table all{{"version", NodeProfileVersion}};
  for (const ProfileKey &key : ProfileKeys) {
    toml::table &table = *all.emplace<toml::table>(key.table).first->second.as_table();
    if (key.number != nullptr)
      table.insert(key.name, this->*key.number);
    else
      table.insert(key.name, asUtf8(this->*key.text));
  }
  std::ostringstream text;
  text << toml::toml_formatter(all, toml::format_flags::relaxed_float_precision) << '\n';
  return text.str();
}

std::optional<Duration> NodeProfile::timeToRead(size_t bytes) const {
  if (readBytesPerSecond <= 0)
    return std::nullopt;
  const double seconds = latencySeconds + static_cast<double>(bytes) / readBytesPerSecond;
  return std::chrono::duration_cast<Duration>(
      std::chrono::duration<double>(std::min(seconds, 1.0)));
}

Result<FoundProfile> findNodeProfile(const std::vector<std::string> &paths) {
  for (const std::string &path : paths) {
    if (paths.size() > 1 && !os::exists(path))
      continue;
    const std::optional<std::string> text = os::readFile(path);
    if (!text)
      return Error{fmt::format("{}: cannot be read: {}", path, os::describeError(errno))};
    if (text->empty())
      break;
    Result<NodeProfile> profile = NodeProfile::parse(*text, path);
    if (!profile)
      return profile.error();
    return FoundProfile{path, std::move(*profile)};
  }
  return FoundProfile{};
}

} // namespace pagehint
