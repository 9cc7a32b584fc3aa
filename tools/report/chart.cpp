#include "report/chart.h"

#include "report/html.h"
#include "support/units.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <fmt/core.h>

namespace pagehint {
namespace {

constexpr int LeftMargin = 72;
constexpr int RightMargin = 24;
constexpr int TopMargin = 22;
constexpr int BottomMargin = 44;
constexpr int HeatLevels = 5;

/// About five round values, from 0 up to `most`.
std::vector<double> ticksUpTo(double most) {
  const double power = std::pow(10, std::floor(std::log10(most / 6)));
  double step = 10 * power;
  for (const double factor : {5, 2, 1})
    step = most / (factor * power) <= 6 ? factor * power : step;
  std::vector<double> ticks;
  for (int index = 0; index * step <= most * 1.0001; ++index)
    ticks.push_back(index * step);
  return ticks;
}

std::string tickLabel(double value) {
  if (value >= 1e9)
    return fmt::format("{:g}G", value / 1e9);
  if (value >= 1e6)
    return fmt::format("{:g}M", value / 1e6);
  return fmt::format("{:g}", value);
}

} // namespace

Chart::Chart(std::string_view title, Axis across, Axis up, int height)
    : title_(title), across_(std::move(across)), up_(std::move(up)), height_(height) {
  for (Axis *axis : {&across_, &up_})
    axis->most = axis->most > 0 ? axis->most : 1;
}

double Chart::xOf(double across) const {
  return LeftMargin + across / across_.most * (Width - LeftMargin - RightMargin);
}

double Chart::yOf(double up) const {
  return height_ - BottomMargin - up / up_.most * (height_ - TopMargin - BottomMargin);
}

void Chart::addLine(const std::vector<double> &across, const std::vector<double> &up,
                    std::string_view style, std::string_view name) {
  std::string points;
  for (size_t index = 0; index < across.size(); ++index)
    points += fmt::format("{:.1f},{:.1f} ", xOf(across[index]), yOf(up[index]));
  marks_ += fmt::format("<polyline class=\"{}\" points=\"{}\"><title>{}</title></polyline>\n",
                        style, points, escapeHtml(name));
}

void Chart::addSteps(const std::vector<double> &values, std::string_view style,
                     std::string_view name) {
  std::vector<double> across;
  std::vector<double> up;
  const double width = across_.most / static_cast<double>(values.size());
  for (size_t index = 0; index < 2 * values.size(); ++index) {
    const size_t edge = (index + 1) / 2;
    across.push_back(static_cast<double>(edge) * width);
    up.push_back(values[index / 2]);
  }
  addLine(across, up, style, name);
}

void Chart::addHeat(const std::vector<std::vector<uint64_t>> &counts) {
  uint64_t most = 1;
  for (const std::vector<uint64_t> &row : counts)
    most = std::max(most, std::ranges::max(row));
  const auto levelOf = [&](uint64_t count) {
    return static_cast<size_t>(std::ceil(HeatLevels * std::log1p(count) / std::log1p(most) - 1e-9));
  };

  // A path for each shade, with a stroke for each run of cells, keeps the page small.
  std::array<std::string, HeatLevels + 1> paths;
  for (size_t row = 0; row < counts.size(); ++row) {
    for (size_t begin = 0, end = 0; begin < counts[row].size(); begin = end) {
      const size_t level = levelOf(counts[row][begin]);
      while (end < counts[row].size() && levelOf(counts[row][end]) == level)
        ++end;
      paths.at(level) += fmt::format("M{} {}h{}v1H{}z", begin, row, end - begin, begin);
    }
  }
  marks_ += fmt::format("<g transform=\"translate({} {}) scale({} {})\">\n", xOf(0), yOf(0),
                        (xOf(across_.most) - xOf(0)) / static_cast<double>(counts.front().size()),
                        (yOf(up_.most) - yOf(0)) / static_cast<double>(counts.size()));
  for (size_t level = 1; level <= HeatLevels; ++level)
    marks_ += fmt::format("<path class=\"heat\" opacity=\"{:.2f}\" d=\"{}\"/>\n",
                          0.1 + 0.9 * static_cast<double>(level) / HeatLevels, paths.at(level));
  marks_ += "</g>\n";
}

void Chart::addMarker(double across, std::string_view label) {
  constexpr double LetterWidth = 7;
  constexpr size_t LongestLabel = 32;
  const double x = xOf(across);
  marks_ += fmt::format("<path class=\"marker\" d=\"M{:.1f} {}V{}\"><title>{}</title></path>\n", x,
                        TopMargin - 4, yOf(0), escapeHtml(label));
  // Where labels crowd, the earlier is kept, and the line still tells its name when pointed at.
  const double width = LetterWidth * static_cast<double>(std::min(label.size(), LongestLabel) + 1);
  const double left = std::min(x, Width - width);
  if (left < labelsEnd_)
    return;
  labelsEnd_ = left + width;
  marks_ += fmt::format("<text x=\"{:.1f}\" y=\"{}\">{}</text>\n", left, TopMargin - 8,
                        escapeHtml(label.substr(saturatingSub(label.size(), LongestLabel))));
}

std::string Chart::svg() const {
  std::string svg = fmt::format("<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">\n",
                                Width, height_, escapeHtml(title_));
  for (const double tick : ticksUpTo(up_.most))
    svg += fmt::format("<path class=\"grid\" d=\"M{0} {1:.1f}H{2}\"/>"
                       "<text x=\"{3}\" y=\"{1:.1f}\" dy=\"4\" text-anchor=\"end\">{4}</text>\n",
                       LeftMargin, yOf(tick), xOf(across_.most), LeftMargin - 8, tickLabel(tick));
  for (const double tick : ticksUpTo(across_.most))
    svg += fmt::format("<text x=\"{:.1f}\" y=\"{}\" text-anchor=\"middle\">{}</text>\n", xOf(tick),
                       yOf(0) + 18, tickLabel(tick));
  svg += fmt::format(
      "<text x=\"{}\" y=\"{}\" text-anchor=\"middle\">{}</text>\n"
      "<text transform=\"translate(14 {}) rotate(-90)\" text-anchor=\"middle\">{}</text>\n",
      xOf(across_.most / 2), height_ - 6, escapeHtml(across_.label), yOf(up_.most / 2),
      escapeHtml(up_.label));
  return svg + marks_ + "</svg>\n";
}

} // namespace pagehint
