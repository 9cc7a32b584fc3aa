#include "fingerprint/plots.h"

#include "report/chart.h"
#include "report/html.h"

#include <cmath>
#include <fmt/core.h>

namespace pagehint {
namespace {

constexpr std::array<const char *, ExperimentCount> ExperimentNames{
    "short term", "half the use bits", "history: hot | cold", "scan: reused | not"};

std::string plotOfPair(const Observations &observed, size_t first) {
  constexpr size_t Rows = 4;
  constexpr std::array<const char *, Rows> Labels{"evicted", "", "", "resident"};
  std::string plot;
  for (size_t row = Rows; row-- > 0;) {
    plot += fmt::format("{:>9}", Labels[row]);
    for (const size_t experiment : {first, first + 1}) {
      plot += " |";
      for (const double share : observed.probes[experiment])
        plot +=
            " .#"[std::clamp(std::lround(2 * (share * Rows - static_cast<double>(row))), 0L, 2L)];
      plot += '|';
    }
    plot += '\n';
  }
  return plot + fmt::format("{:11}{:{}}   {}\n", "", ExperimentNames[first], ProbeCount,
                            ExperimentNames[first + 1]);
}

} // namespace

std::string plotAsText(const Observations &observed) {
  return plotOfPair(observed, ShortTerm) + plotOfPair(observed, History);
}

std::string plotAsSvg(const Observations &observed, const Verdict &verdict) {
  constexpr int Height = 200;
  constexpr int Heading = 30;
  const Match &nearest = verdict.matches.front();
  std::string charts;
  for (size_t experiment = 0; experiment < ExperimentCount; ++experiment) {
    Chart chart(ExperimentNames[experiment],
                {fmt::format("{}: % of the test region", ExperimentNames[experiment]), 100},
                {"share resident", 1}, Height);
    const auto add = [&](const Observations &source, const char *style, std::string_view name) {
      chart.addSteps({source.probes[experiment].begin(), source.probes[experiment].end()}, style,
                     name);
    };
    add(observed, "c0", "observed");
    add(nearest.observations, "bound", nearest.policy);
    charts += fmt::format("<svg y=\"{}\" height=\"{}\">{}</svg>\n", Heading + experiment * Height,
                          Height, chart.svg());
  }
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {} {}\" "
      "font-family=\"sans-serif\">\n"
      "<style>{}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"var(--paper)\"/>\n"
      "<text x=\"14\" y=\"22\">Policy: {}. The solid line was observed, and the dashed one is {}, "
      "simulated.</text>\n{}</svg>\n",
      Chart::Width, Heading + ExperimentCount * Height, styleSheet(), verdict.policy,
      nearest.policy, charts);
}

} // namespace pagehint
