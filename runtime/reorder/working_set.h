#pragma once

#include "reorder/wavefront.h"

namespace pagehint {

/// An array that some of a wavefront's nests sweep, one behind the other.
struct SweptArray {
  struct Reference {
    size_t nest;
    size_t iterations;
    MovingRange range;
  };

  /// From where the foremost reference is, to the end of the sweep.
  AddressRange ahead(const Progress &progress) const;
  /// What all references have passed.
  AddressRange behind(const Progress &progress) const;
  /// What some have reached and others have yet to pass.
  AddressRange inUse(const Progress &progress) const;
  /// What has been used at the far end, ahead of its turn.
  size_t bytesAtBack(const Progress &progress) const;

  AddressRange all;
  bool descends = false;
  bool isWritten = false;
  /// The most that a reference touches in one iteration, and moves by in one round.
  size_t windowBytes = 0;
  size_t bandBytes = 0;
  std::vector<Reference> references;
};

/// The data of a wavefront.
struct WorkingSet {
  explicit WorkingSet(const Wavefront &wavefront);

  /// The memory that is needed at some point, for no byte to be read twice.
  size_t bytesAt(const Progress &progress) const;

  std::vector<SweptArray> arrays;
  /// What is needed throughout, in order and disjoint.
  std::vector<AddressRange> stationary;
};

} // namespace pagehint
