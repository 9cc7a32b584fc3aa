#include "analysis/affine.h"

#include "analysis/estimates.h"

#include <isl/aff.h>
#include <isl/constraint.h>
#include <isl/val.h>

using namespace llvm;

namespace pagehint {
namespace {

long coefficient(const isl::aff &function, isl_dim_type kind, size_t index) {
  return isl::manage(isl_aff_get_coefficient_val(function.get(), kind, static_cast<int>(index)))
      .get_num_si();
}

} // namespace

const SCEV *AffineReader::constant(long value) const {
  return evolution_.getConstant(Type::getInt64Ty(evolution_.getContext()), value, true);
}

const SCEV *AffineReader::read(const isl::aff &function) const {
  if (function.is_null() || isl_aff_dim(function.get(), isl_dim_div) != 0 ||
      !function.get_denominator_val().is_one().is_true())
    return nullptr;
  SmallVector<const SCEV *> terms{constant(function.get_constant_val().get_num_si())};
  const isl::space space = isl::manage(isl_aff_get_domain_space(function.get()));
  for (int index = 0; index < isl_aff_dim(function.get(), isl_dim_param); ++index) {
    const long factor = coefficient(function, isl_dim_param, index);
    if (factor == 0)
      continue;
    const auto *parameter =
        static_cast<const SCEV *>(space.get_dim_id(isl::dim::param, index).get_user());
    if (parameter == nullptr || !parameter->getType()->isIntegerTy())
      return nullptr;
    terms.push_back(evolution_.getMulExpr(constant(factor), widen(parameter, evolution_, true)));
  }
  for (const auto &[index, loop] : enumerate(loops_))
    terms.push_back(evolution_.getAddRecExpr(
        constant(0), constant(coefficient(function, isl_dim_in, index)), loop, SCEV::FlagAnyWrap));
  return evolution_.getAddExpr(terms);
}

const SCEV *AffineReader::upperBoundOf(const isl::pw_aff &function) const {
  SmallVector<const SCEV *> pieces;
  const auto add = [&](const isl::set &, const isl::aff &piece) {
    pieces.push_back(read(piece));
    return pieces.back() != nullptr ? isl::stat::ok() : isl::stat::error();
  };
  if (function.is_null() || function.foreach_piece(add).is_error() || pieces.empty())
    return nullptr;
  return evolution_.getSMaxExpr(pieces);
}

/// The constraint is factor * iteration + rest >= 0, or == 0.
bool AffineReader::narrow(IterationRange &range, const isl::aff &constraint,
                          bool isEquality) const {
  if (constraint.is_null())
    return false;
  const auto last = static_cast<int>(loops_.size() - 1);
  const long factor = coefficient(constraint, isl_dim_in, last);
  const SCEV *rest =
      read(isl::manage(isl_aff_set_coefficient_si(constraint.copy(), isl_dim_in, last, 0)));
  if (factor == 0 || rest == nullptr)
    return false;
  const SCEV *bound = factor > 0 ? evolution_.getNegativeSCEV(rest) : rest;
  if (std::abs(factor) > 1)
    bound = evolution_.getUDivExpr(evolution_.getSMaxExpr(bound, constant(0)),
                                   constant(std::abs(factor)));
  if (factor > 0 || isEquality)
    range.first = evolution_.getSMaxExpr(range.first, bound);
  if (factor < 0 || isEquality)
    range.last = evolution_.getSMinExpr(range.last, bound);
  return true;
}

std::optional<IterationRange> AffineReader::boundsOf(const isl::basic_set &set,
                                                     IterationRange all) const {
  isl_constraint_list *constraints = isl_basic_set_get_constraint_list(set.get());
  bool isNarrowed = false;
  for (int index = 0; index < isl_constraint_list_size(constraints); ++index) {
    isl_constraint *constraint = isl_constraint_list_get_at(constraints, index);
    isNarrowed |= narrow(all, isl::manage(isl_constraint_get_aff(constraint)),
                         isl_constraint_is_equality(constraint) == isl_bool_true);
    isl_constraint_free(constraint);
  }
  isl_constraint_list_free(constraints);
  return isNarrowed ? std::optional(all) : std::nullopt;
}

} // namespace pagehint
