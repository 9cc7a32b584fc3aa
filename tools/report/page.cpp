#include "report/page.h"

#include "report/chart.h"
#include "report/html.h"
#include "support/byte_size.h"

#include <fmt/core.h>

namespace pagehint {
namespace {

constexpr size_t ColouredCurves = 3;

double mebibytes(double bytes) { return bytes / MiB; }

std::string keyOf(std::string_view style, std::string_view name) {
  return fmt::format("<span class=\"key {}\"></span>{}", style, escapeHtml(name));
}

Chart timeChart(const Profile &profile, std::string_view title, Chart::Axis up, int height) {
  return {title,
          {profile.isRecorded ? "seconds" : "references", profile.length},
          std::move(up),
          height};
}

std::vector<double> scaled(std::vector<double> values, double factor) {
  for (double &value : values)
    value *= factor;
  return values;
}

std::string addressSection(const Profile &profile) {
  const double used =
      static_cast<double>(profile.distinctPages) * static_cast<double>(profile.pageBytes);
  Chart chart = timeChart(profile, "Address against time", {"address, MiB", mebibytes(used)}, 340);
  chart.addHeat(profile.heat);
  return sectionOf(
      "addresses", "Address against time",
      "Stronger colour means more references. Addresses that are never used are left out.",
      chart.svg());
}

std::string faultSection(const Profile &profile) {
  const double perColumn = std::max(profile.length, 1e-6) / Profile::Columns;
  const double factor =
      profile.isRecorded ? mebibytes(1) / perColumn
                         : 100 / std::max(perColumn, 1.0) / static_cast<double>(profile.pageBytes);
  const std::vector<double> faulted = scaled(profile.faultedBytes, factor);
  const std::vector<double> fetched = scaled(profile.fetchedBytes, factor);
  Chart chart = timeChart(profile, "Fault rate",
                          {profile.isRecorded ? "MiB a second" : "% of references",
                           std::max(std::ranges::max(faulted), std::ranges::max(fetched))},
                          220);
  if (profile.isRecorded)
    chart.addSteps(fetched, "c0", "fetched on a hint");
  chart.addSteps(faulted, "c1", "faulted in");
  for (const Profile::Switch &change : profile.switches)
    chart.addMarker(change.position, change.policy);
  return sectionOf("faults", "Fault rate",
                   profile.isRecorded
                       ? keyOf("c1", "faulted in") + " &ensp;" + keyOf("c0", "fetched on a hint") +
                             " &ensp;Upright lines mark changes of policy."
                       : "Simulated under lru.",
                   chart.svg());
}

std::string residencySection(const Profile &profile) {
  const std::vector<double> resident = scaled(profile.residentBytes, mebibytes(1));
  const std::vector<double> budget = scaled(profile.budgetBytes, mebibytes(1));
  Chart chart = timeChart(
      profile, "Residency",
      {"MiB", 1.05 * std::max(std::ranges::max(resident), std::ranges::max(budget))}, 200);
  chart.addSteps(budget, "bound", "budget");
  chart.addSteps(resident, "c0", "resident");
  return sectionOf("residency", "Residency",
                   keyOf("c0", "resident") + " &ensp;" + keyOf("bound", "budget"), chart.svg());
}

std::vector<Profile::Traffic> busiestFirst(std::vector<Profile::Traffic> all) {
  std::ranges::sort(all, std::greater(), [](const Profile::Traffic &one) {
    return std::pair(one.faultedBytes + one.fetchedBytes, one.name);
  });
  return all;
}

std::string trafficSections(const Profile &profile) {
  std::vector<std::vector<std::string>> regions{
      {"region", "size", "references", "faulted in", "fetched", "evicted"}};
  for (const Profile::Traffic &one : busiestFirst(profile.regions))
    regions.push_back({escapeHtml(one.name), formatBytes(one.bytes), std::to_string(one.references),
                       formatBytes(one.faultedBytes), formatBytes(one.fetchedBytes),
                       formatBytes(one.evictedBytes)});
  std::vector<Profile::Traffic> named;
  for (const auto &[name, traffic] : profile.sites)
    named.emplace_back(traffic).name = name;
  std::vector<std::vector<std::string>> sites{{"source line", "hints", "fetched"}};
  for (const Profile::Traffic &one : busiestFirst(named))
    sites.push_back(
        {escapeHtml(one.name), std::to_string(one.hints), formatBytes(one.fetchedBytes)});

  const char *noRegions = "A trace in plain text names none.";
  return sectionOf("regions", "Traffic by region", profile.isRecorded ? "" : noRegions,
                   profile.isRecorded ? tableOf(regions) : "") +
         sectionOf("lines", "Traffic by source line",
                   named.empty()
                       ? "The trace has no hints, and only those tell their line."
                       : "Only hints tell their line. Without -g they tell their function.",
                   named.empty() ? "" : tableOf(sites));
}

std::string curveSection(const Profile &profile, const MissCurves &curves) {
  std::vector<double> sizes(curves.sizes.begin(), curves.sizes.end());
  sizes = scaled(sizes, mebibytes(static_cast<double>(profile.pageBytes)));
  double highest = 0;
  for (const MissCurves::Curve &curve : curves.curves)
    highest = std::max(highest, std::ranges::max(curve.missRatios));
  Chart chart("Miss curves", {"memory, MiB", sizes.back()},
              {"% of references that miss", 100 * highest}, 340);
  const auto styleOf = [&](size_t rank) {
    if (curves.curves[rank].policy == "lru")
      return std::string("lru");
    return rank < ColouredCurves ? fmt::format("c{}", rank) : "other";
  };
  for (size_t rank = curves.curves.size(); rank-- > 0;)
    chart.addLine(sizes, scaled(curves.curves[rank].missRatios, 100), styleOf(rank),
                  curves.curves[rank].policy);
  chart.addLine(sizes, scaled(curves.optimum.missRatios, 100), "bound", "opt");
  const std::string memory = formatBytes(curves.sizes[curves.chosenSize] * profile.pageBytes);
  chart.addMarker(sizes[curves.chosenSize], memory);

  std::vector<std::vector<std::string>> rows{{"policy", "misses in " + memory, "against opt"}};
  const double best = curves.optimum.missRatios[curves.chosenSize];
  const auto addRow = [&](const MissCurves::Curve &curve, std::string_view style) {
    const double ratio = curve.missRatios[curves.chosenSize];
    rows.push_back({keyOf(style, curve.policy + (curve.isRevoked ? " (revoked by a guard)" : "")),
                    fmt::format("{:.2f}%", 100 * ratio),
                    fmt::format("{:.2f}&times;", ratio / best)});
  };
  addRow(curves.optimum, "bound");
  for (size_t rank = 0; rank < curves.curves.size(); ++rank)
    addRow(curves.curves[rank], styleOf(rank));

  std::string note = "Simulated, with cold misses and without hints. No policy can beat opt.";
  if (profile.isRecorded)
    note += " Uses of resident pages are sampled, so sizes below the recorded one look too good.";
  if (curves.thinning > 1)
    note += fmt::format(" The curves follow one page in {}.", curves.thinning);
  if (curves.isInParts)
    note += " They cover evenly spaced parts of the trace.";
  return sectionOf("curves", "Miss curves", note, chart.svg() + tableOf(rows));
}

std::string sentenceOf(const Advice &advice, const Profile &profile, const MissCurves &curves) {
  const std::string memory = formatBytes(curves.sizes[curves.chosenSize] * profile.pageBytes);
  if (advice.reason == Advice::Reason::Fits)
    return fmt::format("<b>Change nothing.</b> All that is used fits in {}.", memory);
  if (advice.reason == Advice::Reason::MostlyHinted)
    return fmt::format("<b>Keep the default.</b> Hints bring in {:.0f}% of the data, and a policy "
                       "governs only what they do not release.",
                       100 * advice.hintedShare);
  if (advice.reason == Advice::Reason::NoneIsBetter && profile.isRecorded)
    return fmt::format(
        "<b>Keep the default.</b> In {}, the simulator shows no policy to be clearly "
        "faster.",
        memory);
  if (advice.timeShare)
    return fmt::format("<b>Use {0}:</b> <code>pagehint run --policy {0}</code>. In {1} it is "
                       "simulated to take {2:.0f}% less time than the default.",
                       escapeHtml(advice.curve->policy), memory, 100 * (1 - *advice.timeShare));
  if (advice.reason == Advice::Reason::NoneIsBetter)
    return fmt::format("<b>Keep the default.</b> In {}, no policy is clearly better than lru.",
                       memory);
  const double ratio = curves.ratioOf(*advice.curve);
  return fmt::format("<b>Use {0}:</b> <code>pagehint run --policy {0}</code>. In {1} it has "
                     "{2:.0f}% fewer misses than lru, and {3:.2f} times the fewest possible.",
                     escapeHtml(advice.curve->policy), memory,
                     100 * (1 - ratio / curves.ratioOf(curves.lru())),
                     ratio / curves.ratioOf(curves.optimum));
}

std::string recommendationOf(const Advice &advice, const Profile &profile,
                             const MissCurves &curves) {
  return fmt::format("<section id=\"recommendation\">\n<h2>Recommendation</h2>\n<p>{}</p>\n"
                     "<p>With {} for its data, little but first uses would miss.</p>\n</section>\n",
                     sentenceOf(advice, profile, curves),
                     formatBytes(curves.sufficientSize(*advice.curve) * profile.pageBytes));
}

} // namespace

std::string pageOf(const std::string &traceName, const Profile &profile,
                   const std::optional<MissCurves> &curves, const std::optional<Advice> &advice) {
  std::string page =
      headOf(profile.program.empty() ? traceName : profile.program,
             fmt::format("{} references to {} pages of {}{}, from {}", profile.references,
                         profile.distinctPages, formatBytes(profile.pageBytes),
                         profile.isRecorded ? fmt::format(" in {:.2f} s", profile.length) : "",
                         escapeHtml(traceName)));
  for (const std::string &remark : profile.remarks)
    page += fmt::format("<p>{}.</p>\n", escapeHtml(remark));
  if (!curves || !advice)
    return page +
           "<p>The trace has no references. A program that fits its limit is not paged.</p>\n";
  return page + recommendationOf(*advice, profile, *curves) + addressSection(profile) +
         faultSection(profile) + residencySection(profile) + trafficSections(profile) +
         curveSection(profile, *curves);
}

} // namespace pagehint
