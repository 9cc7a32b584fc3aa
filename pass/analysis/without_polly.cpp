// Takes the place of polyhedral.cpp where LLVM lacks Polly. Scalar evolution's answers then stand.
#include "analysis/polyhedral.h"

using namespace llvm;

namespace pagehint {

class PolyhedralModel::Scops {};

PolyhedralModel::PolyhedralModel(const Context &context, Purpose purpose)
    : context_(context), purpose_(purpose) {}
PolyhedralModel::~PolyhedralModel() = default;

// NOLINTBEGIN(readability-convert-member-functions-to-static)
std::optional<IterationRange> PolyhedralModel::activeIterations(const Reference &, const Loop &,
                                                                IterationRange) {
  return std::nullopt;
}

std::optional<Access> PolyhedralModel::mustWrite(ArrayRef<const Reference *>, const Loop &) {
  return std::nullopt;
}
// NOLINTEND(readability-convert-member-functions-to-static)

} // namespace pagehint
