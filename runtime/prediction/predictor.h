#pragma once

#include "prediction/block_predictor.h"
#include "prediction/page_predictor.h"

namespace pagehint {

/// The source of requests for code that has no hints. It is told which blocks and pages the program
/// has begun to use. Like the engine it makes no system call, so the simulator runs it too.
class Predictor {
public:
  using Actions = BlockPredictor::Actions;

  explicit Predictor(Model &model) : model_(model) {}

  void learn(std::span<const Block> earlierRun) { blocks_.learn(earlierRun); }
  void addRegion(AddressRange range) { blocks_.addRegion(range); }

  void noteUse(Block block) {
    if (mayRequest())
      blocks_.noteUse(block);
  }

  void noteRun(AddressRange run) {
    if (mayRequest())
      pages_.add(run, model_.budget.bytes, pieces_);
  }

  void forget(BlockRange blocks) { blocks_.forget(blocks); }

  Actions takeActions(Time now) {
    Actions actions = blocks_.takeActions(now);
    actions.requests.insert(actions.requests.end(), pieces_.begin(), pieces_.end());
    pieces_.clear();
    return actions;
  }

private:
  /// A user's policy must see the program's own misses, and choose the victims.
  bool mayRequest() const { return !model_.hasPolicy && model_.dataBytes() > model_.budget.bytes; }

  Model &model_;
  BlockPredictor blocks_{model_};
  PagePredictor pages_;
  std::vector<Request> pieces_;
};

} // namespace pagehint
