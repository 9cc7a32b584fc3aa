#include "pagehint/replay_result.h"

#include "pagehint/json_output.h"
#include "support/byte_size.h"

#include <numeric>

namespace pagehint {
namespace {

constexpr int ReplayVersion = 1;

uint64_t totalOf(const std::vector<uint64_t> &counts) {
  return std::accumulate(counts.begin(), counts.end(), uint64_t{0});
}

double ratioOf(uint64_t misses, uint64_t references) {
  return references == 0 ? 0 : static_cast<double>(misses) / static_cast<double>(references);
}

} // namespace

void ReplayResults::printAsTable() const {
  const uint64_t references = totalOf(referencesByTrace);
  size_t width = std::string_view("policy").size();
  for (const ReplayResult &result : results)
    width = std::max(width, result.policy.size());
  fmt::print("{} references to pages of {}\n{:{}} {:>10} {:>12} {:>8}\n", references,
             formatBytes(pageBytes), "policy", width, "frames", "misses", "ratio");
  for (const ReplayResult &result : results) {
    const uint64_t misses = totalOf(result.missesByTrace);
    fmt::print("{:{}} {:10} {:12} {:7.2f}%", result.policy, width, result.frames, misses,
               100 * ratioOf(misses, references));
    if (result.seconds)
      fmt::print("  {:.2f} s", *result.seconds);
    fmt::print("{}\n", result.isRevoked ? "  revoked" : "");
    for (size_t trace = 0; trace < traces.size() && result.missesByTrace.size() > 1; ++trace)
      fmt::print("{:{}} {:12} {:7.2f}%  {}\n", "", width + 11, result.missesByTrace[trace],
                 100 * ratioOf(result.missesByTrace[trace], referencesByTrace[trace]),
                 traces[trace]);
  }
}

void ReplayResults::printAsJson() const {
  using Json = nlohmann::ordered_json;
  const uint64_t references = totalOf(referencesByTrace);
  Json all{{"version", ReplayVersion}, {"references", references}, {"page_bytes", pageBytes}};
  Json rows = Json::array();
  for (const ReplayResult &result : results) {
    const uint64_t misses = totalOf(result.missesByTrace);
    Json row{{"policy", result.policy},
             {"frames", result.frames},
             {"references", references},
             {"misses", misses},
             {"miss_ratio", ratioOf(misses, references)},
             {"switches", result.switches},
             {"victims_refused", result.victimsRefused},
             {"revoked", result.isRevoked}};
    if (result.seconds)
      row["seconds"] = *result.seconds;
    for (size_t trace = 0; trace < traces.size() && result.missesByTrace.size() > 1; ++trace)
      row["traces"].push_back({{"trace", traces[trace]},
                               {"references", referencesByTrace[trace]},
                               {"misses", result.missesByTrace[trace]}});
    if (results.size() == 1)
      all.update(row);
    rows.push_back(std::move(row));
  }
  all["results"] = std::move(rows);
  printJson(all);
}

} // namespace pagehint
