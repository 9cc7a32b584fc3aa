// A stencil in a class, over vectors that are swapped.
#include <cstdio>
#include <string>
#include <vector>

class Grid {
public:
  explicit Grid(int side)
      : side_(side), now_(static_cast<size_t>(side) * side), next_(now_.size()) {
    for (size_t index = 0; index < now_.size(); ++index)
      now_[index] = static_cast<int>(index * 31 % 1000);
  }

  [[gnu::noinline]] void step() {
    for (int i = 1; i < side_ - 1; ++i)
      for (int j = 1; j < side_ - 1; ++j)
        next_[i * side_ + j] = 0.25 * (at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1));
    now_.swap(next_);
  }

  double norm() const {
    double sum = 0;
    for (const double value : now_)
      sum += value * value;
    return sum;
  }

private:
  double at(int i, int j) const { return now_[i * side_ + j]; }

  int side_;
  std::vector<double> now_;
  std::vector<double> next_;
};

int main(int, char **argv) { // NOLINT(bugprone-exception-escape)
  Grid grid(std::stoi(argv[1]));
  for (int left = std::stoi(argv[2]); left > 0; --left)
    grid.step();
  std::printf("%a\n", grid.norm());
}
