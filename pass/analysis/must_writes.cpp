#include "analysis/must_writes.h"

#include "analysis/affine.h"

#include <isl/aff.h>
#include <isl/map.h>
#include <isl/set.h>
#include <llvm/Analysis/ScalarEvolution.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Arrays of fewer rows are special cases, which have conditions of their own.
constexpr int FewestRows = 4;

/// All from the least of a one-dimensional set to its greatest.
isl::set spanOf(const isl::set &values) {
  return values.apply(isl::map::lex_le(values.get_space()))
      .intersect(values.apply(isl::map::lex_ge(values.get_space())));
}

isl::set indicesBelow(const isl::pw_aff &size) {
  const isl::set end = isl::manage(isl_set_from_pw_aff(size.copy()));
  return end.is_null()
             ? end
             : end.apply(isl::map::lex_gt(end.get_space())).lower_bound_si(isl::dim::set, 0, 0);
}

/// Parameters this small cannot make the test of a condition overflow.
isl::set moderate(const isl::set &parameters) {
  isl::set all = isl::set::universe(parameters.get_space());
  for (int index = 0; index < isl_set_dim(all.get(), isl_dim_param); ++index)
    all = all.lower_bound_si(isl::dim::param, index, -INT32_MAX)
              .upper_bound_val(isl::dim::param, index, isl::val(all.ctx(), INT32_MAX));
  return all;
}

} // namespace

std::optional<Access> wholeRowsOf(const WrittenElements &written, ScalarEvolution &evolution) {
  const isl::set elements = written.elements.reset_tuple_id();
  const isl::set rows = elements.project_out(isl::dim::set, 1, written.innerSizes.size());
  if (rows.is_null())
    return std::nullopt;
  isl::set box = spanOf(rows);
  for (const isl::pw_aff &size : written.innerSizes)
    box = isl::manage(isl_set_flat_product(box.release(), indicesBelow(size).release()));
  const isl::pw_aff first = rows.dim_min(0);
  const isl::pw_aff count = rows.dim_max(0).sub(first).add_constant(1);
  const isl::set isLong =
      isl::manage(isl_pw_aff_nonneg_set(count.add_constant(-FewestRows).release()));
  const isl::set gapless =
      isLong.params().intersect(box.params()).subtract(box.subtract(elements).params());
  const isl::set certain = written.modelled.intersect(gapless);
  const isl::set cases =
      certain.is_null() ? certain : certain.intersect(moderate(certain)).coalesce();

  const AffineReader reader({}, evolution, AffineReader::Parameters::Exact);
  std::optional<Access> found;
  const auto tryCase = [&](const isl::basic_set &one) {
    const auto valueOf = [&](const isl::pw_aff &value) {
      return reader.onlyPieceOf(value.intersect_params(one).coalesce());
    };
    const std::optional<Conditions> conditions = reader.conditionsOf(one);
    SmallVector<const SCEV *> values{valueOf(first), valueOf(count)};
    for (const isl::pw_aff &size : written.innerSizes)
      values.push_back(valueOf(size));
    if (!conditions || is_contained(values, nullptr))
      return isl::stat::ok();
    const SCEV *rowBytes = evolution.getConstant(values[0]->getType(), written.elementBytes);
    for (const SCEV *size : drop_begin(values, 2))
      rowBytes = evolution.getMulExpr(rowBytes, size);
    found = {.offset = evolution.getMulExpr(values[0], rowBytes),
             .bytes = evolution.getMulExpr(values[1], rowBytes),
             .conditions = *conditions};
    return isl::stat::error();
  };
  if (!cases.is_null())
    cases.foreach_basic_set(tryCase).is_error();
  return found;
}

} // namespace pagehint
