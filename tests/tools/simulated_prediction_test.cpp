// The predictor and the engine together, on programs that give no hints.
#include "sim/simulator.h"

#include <gtest/gtest.h>
#include <numeric>
#include <random>

namespace pagehint::sim {
namespace {

class SimulatedPrediction : public testing::Test {
protected:
  static constexpr BlockRange Array{1000, 1450};

  /// Returns the blocks that were read meanwhile.
  Block step(const std::vector<Block> &order, std::optional<Block> hot = std::nullopt) {
    const uint64_t before = simulator->outcome().readBytes;
    for (const Block block : order) {
      for (const Block used : {block, hot.value_or(block)})
        simulator->access(setup.blockSize.addresses(used), false, false);
      simulator->compute(1ms);
    }
    return static_cast<Block>((simulator->outcome().readBytes - before) / HugePageBytes);
  }

  void start(bool predicts = true) {
    setup.predicts = predicts;
    simulator = std::make_unique<Simulator>(setup);
    simulator->addRegion(setup.blockSize.addresses(Array), Backing::ReadOnlyFile);
  }

  static std::vector<Block> inOrder(std::optional<unsigned> shuffle = std::nullopt) {
    std::vector<Block> order(Array.size());
    std::iota(order.begin(), order.end(), Array.begin);
    if (shuffle)
      std::ranges::shuffle(order, std::mt19937(*shuffle));
    return order;
  }

  /// Belady's rule keeps a full memory from each step to the next.
  Block nearlyLeast() const {
    return (Array.size() - static_cast<Block>(setup.limitBytes / HugePageBytes)) * 115 / 100;
  }

  sim::Setup setup{.limitBytes = 256 * MiB};
  std::unique_ptr<Simulator> simulator;
};

TEST_F(SimulatedPrediction, AnyRepeatedOrderComesNearBeladyAndStallsLittle) {
  std::vector<Block> descending = inOrder();
  std::ranges::reverse(descending);
  for (const std::vector<Block> &order : {inOrder(), descending, inOrder(1)}) {
    start();
    for (int early = 0; early < 3; ++early)
      step(order);
    const Duration stalled = simulator->outcome().stall;
    for (int later = 0; later < 4; ++later)
      EXPECT_LE(step(order), nearlyLeast());
    EXPECT_LT(simulator->outcome().stall - stalled, 10ms);
  }
}

TEST_F(SimulatedPrediction, ANewOrderIsLearntAfresh) {
  start();
  for (unsigned order = 0; order < 20; ++order) {
    EXPECT_LE(step(inOrder(order)), Array.size() * 11 / 10);
    step(inOrder(order));
    step(inOrder(order));
    EXPECT_LE(step(inOrder(order)), nearlyLeast());
  }
}

TEST_F(SimulatedPrediction, ABlockThatStaysInUseIsNotEvicted) {
  constexpr Block Hot = Array.begin + 200;
  start();
  int evictions = 0;
  simulator->onOperation = [&](const Operation &operation) {
    evictions += operation.kind == Operation::Kind::Evict && operation.block == Hot ? 1 : 0;
  };
  for (int round = 0; round < 4; ++round)
    step(inOrder(), Hot);
  EXPECT_EQ(evictions, 0);
}

TEST_F(SimulatedPrediction, RandomOrdersCostLittleMoreThanWithoutIt) {
  std::array<Block, 2> reads{};
  for (const bool predicts : {false, true}) {
    start(predicts);
    for (unsigned order = 0; order < 10; ++order)
      reads.at(predicts ? 1 : 0) += step(inOrder(order));
  }
  EXPECT_LE(reads[1], reads[0] * 105 / 100);
}

} // namespace
} // namespace pagehint::sim
