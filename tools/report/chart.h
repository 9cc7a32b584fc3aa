// Charts as SVG, for the classes that the page's style sheet defines.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pagehint {

class Chart {
public:
  static constexpr int Width = 920;

  /// Axes start at 0.
  struct Axis {
    std::string label;
    double most;
  };

  Chart(std::string_view title, Axis across, Axis up, int height);

  void addLine(const std::vector<double> &across, const std::vector<double> &up,
               std::string_view style, std::string_view name);
  /// Values that fill the chart's width in equal steps.
  void addSteps(const std::vector<double> &values, std::string_view style, std::string_view name);
  /// Counts by row from the bottom, and then by column. They fill the chart.
  void addHeat(const std::vector<std::vector<uint64_t>> &counts);
  void addMarker(double across, std::string_view label);

  std::string svg() const;

private:
  double xOf(double across) const;
  double yOf(double up) const;

  std::string title_;
  Axis across_;
  Axis up_;
  int height_;
  std::string marks_;
  double labelsEnd_ = 0;
};

} // namespace pagehint
