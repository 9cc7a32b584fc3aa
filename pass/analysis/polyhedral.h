// The one place that uses Polly, whose interfaces change between LLVM versions.
#pragma once

#include "analysis/plan.h"
#include "analysis/references.h"

#include <memory>

namespace pagehint {

/// Exact answers about references in nests whose bounds, conditions and subscripts are all affine.
///
/// Modelling a nest takes compile time, so that is done only on demand. Each
/// answer is null or false where there is no model, or isl runs out of its allowance.
class PolyhedralModel {
public:
  /// Only a proof takes account of overflow, and only mustWrite needs one.
  enum class Purpose : uint8_t { Hints, Proof };

  explicit PolyhedralModel(const Context &context, Purpose purpose = Purpose::Hints);
  PolyhedralModel(const PolyhedralModel &) = delete;
  PolyhedralModel &operator=(const PolyhedralModel &) = delete;
  ~PolyhedralModel();

  /// The iterations of `loop` that make the reference, if conditions rule out the first or last
  /// ones. `all` is the loop's whole range.
  std::optional<IterationRange> activeIterations(const Reference &reference, const llvm::Loop &loop,
                                                 IterationRange all);

  /// A range that the stores to one array certainly fill, in one run of `loop`.
  std::optional<Access> mustWrite(llvm::ArrayRef<const Reference *> stores, const llvm::Loop &loop);

private:
  class Scops;

  /// Null if Polly is not to be used.
  Scops *scops();

  [[maybe_unused]] const Context &context_;
  [[maybe_unused]] Purpose purpose_;
  std::unique_ptr<Scops> scops_;
};

} // namespace pagehint
