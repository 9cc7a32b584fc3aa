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

/// Whether a function of 32-bit parameters is sure to fit 64 bits.
bool isModerate(const isl::aff &function) {
  constexpr long LargestFactor = 1L << 24;
  constexpr long LargestConstant = 1L << 62;
  const auto isWithin = [](const isl::val &value, long most) {
    return value.abs().le(most).is_true();
  };
  return isWithin(function.get_constant_val(), LargestConstant) &&
         all_of(seq(isl_aff_dim(function.get(), isl_dim_param)), [&](int index) {
           return isWithin(
               isl::manage(isl_aff_get_coefficient_val(function.get(), isl_dim_param, index)),
               LargestFactor);
         });
}

/// Calls `visit(function, isEquality)`, where the function is 0, or at least that.
template <typename Visit>
bool forEachConstraint(const isl::basic_set &set, Visit visit) {
  isl_constraint_list *constraints = isl_basic_set_get_constraint_list(set.get());
  for (int index = 0; index < isl_constraint_list_size(constraints); ++index) {
    isl_constraint *constraint = isl_constraint_list_get_at(constraints, index);
    visit(isl::manage(isl_constraint_get_aff(constraint)),
          isl_constraint_is_equality(constraint) == isl_bool_true);
    isl_constraint_free(constraint);
  }
  isl_constraint_list_free(constraints);
  return constraints != nullptr;
}

} // namespace

const SCEV *AffineReader::constant(long value) const {
  return evolution_.getConstant(Type::getInt64Ty(evolution_.getContext()), value, true);
}

const SCEV *AffineReader::read(const isl::aff &function) const {
  if (function.is_null() || isl_aff_dim(function.get(), isl_dim_div) != 0 ||
      !function.get_denominator_val().is_one().is_true() ||
      (parameters_ == Parameters::Exact && !isModerate(function)))
    return nullptr;
  SmallVector<const SCEV *> terms{constant(function.get_constant_val().get_num_si())};
  const isl::space space = isl::manage(isl_aff_get_domain_space(function.get()));
  for (int index = 0; index < isl_aff_dim(function.get(), isl_dim_param); ++index) {
    const long factor = coefficient(function, isl_dim_param, index);
    if (factor == 0)
      continue;
    const auto *parameter =
        static_cast<const SCEV *>(space.get_dim_id(isl::dim::param, index).get_user());
    if (parameter == nullptr || !parameter->getType()->isIntegerTy() ||
        parameter->getType()->getIntegerBitWidth() > 64)
      return nullptr;
    const SCEV *wide = parameters_ == Parameters::Exact
                           ? evolution_.getNoopOrSignExtend(parameter, terms.front()->getType())
                           : widen(parameter, evolution_, true);
    terms.push_back(evolution_.getMulExpr(constant(factor), wide));
  }
  for (const auto &[index, loop] : enumerate(loops_))
    terms.push_back(evolution_.getAddRecExpr(
        constant(0), constant(coefficient(function, isl_dim_in, index)), loop, SCEV::FlagAnyWrap));
  return evolution_.getAddExpr(terms);
}

const SCEV *AffineReader::onlyPieceOf(const isl::pw_aff &function) const {
  const SCEV *only = nullptr;
  const auto take = [&](const isl::set &, const isl::aff &piece) {
    only = read(piece);
    return isl::stat::ok();
  };
  return isl_pw_aff_n_piece(function.get()) == 1 && function.foreach_piece(take).is_ok() ? only
                                                                                         : nullptr;
}

std::optional<Conditions> AffineReader::conditionsOf(const isl::basic_set &set) const {
  Conditions conditions;
  const bool isListed = forEachConstraint(set, [&](const isl::aff &constraint, bool isEquality) {
    conditions.push_back(read(constraint));
    if (isEquality)
      conditions.push_back(read(constraint.neg()));
  });
  return isListed && !is_contained(conditions, nullptr) ? std::optional(conditions) : std::nullopt;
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
  bool isNarrowed = false;
  forEachConstraint(set, [&](const isl::aff &constraint, bool isEquality) {
    isNarrowed |= narrow(all, constraint, isEquality);
  });
  return isNarrowed ? std::optional(all) : std::nullopt;
}

} // namespace pagehint
