#pragma once

#include "entry/team_chains.h"

namespace pagehint {

/// Hints a wavefront as one sweep of each array: fetched ahead of the first nest, and released
/// behind the last.
class WavefrontHints final : public Chain::Observer {
public:
  explicit WavefrontHints(const std::shared_ptr<PublishedChain> &published)
      : published_(published) {}

  void beginWavefront(const WorkingSet &data, size_t nests) override;
  void beginRound(const WorkingSet &data, const Progress &left) override;
  void endWavefront(const WorkingSet &data) override;
  void endChain(Ending ending, size_t largeNests) override;
  void refuseSharedWrite() override;
  void dropContents(AddressRange range) override;
  void freeBlock(AddressRange block) override;

  /// The tiles of one nest make no chain that a user would know.
  bool isForTiles = false;

private:
  const std::shared_ptr<PublishedChain> &published_;
  /// For each array, from the start of its sweep.
  std::vector<size_t> releasedBytes_;
};

} // namespace pagehint
