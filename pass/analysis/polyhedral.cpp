#include "analysis/polyhedral.h"

#include "analysis/estimates.h"

#include <isl/constraint.h>
#include <isl/map.h>
#include <isl/options.h>
#include <isl/set.h>
#include <isl/val.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/AssumptionCache.h>
#include <llvm/Analysis/RegionInfo.h>
#include <llvm/Support/CommandLine.h>
#include <llvm/Support/SaveAndRestore.h>
#include <map>
#include <mutex>
#include <polly/ScopBuilder.h>
#include <polly/ScopDetection.h>
#include <polly/ScopInfo.h>
#include <polly/Support/GICHelper.h>

using namespace llvm;

namespace pagehint {
namespace {

cl::opt<unsigned> islOperations("pagehint-isl-operations", cl::init(50000), cl::Hidden,
                                cl::desc("isl's allowance for each question; 0 turns Polly off"));

/// Polly's own effort grows steeply with a nest, and has no allowance.
constexpr size_t MostInstructions = 300;
constexpr size_t MostLoops = 8;

cl::opt<bool> &pollyFlag(StringRef name) {
  return *static_cast<cl::opt<bool> *>(cl::getRegisteredOptions().lookup(name));
}

/// Sets Polly up to describe loops rather than to rewrite them, which needs no proof that arrays
/// are distinct or that indices do not overflow.
class DescriptionOnly {
public:
  DescriptionOnly() : lock_(mutex()) {
    for (auto &[flag, value] : flags_)
      value = std::exchange(flag->getValue(), value);
  }
  DescriptionOnly(const DescriptionOnly &) = delete;
  DescriptionOnly &operator=(const DescriptionOnly &) = delete;
  ~DescriptionOnly() {
    for (const auto &[flag, value] : flags_)
      flag->getValue() = value;
  }

private:
  static std::mutex &mutex() {
    static std::mutex shared;
    return shared;
  }

  std::scoped_lock<std::mutex> lock_;
  SaveAndRestore<bool> anyNest_{polly::PollyProcessUnprofitable, true};
  SaveAndRestore<bool> noAliasChecks_{polly::PollyUseRuntimeAliasChecks, false};
  std::array<std::pair<cl::opt<bool> *, bool>, 4> flags_{
      {{&pollyFlag("polly-ignore-aliasing"), true},
       {&pollyFlag("polly-ignore-integer-wrapping"), true},
       {&pollyFlag("polly-ignore-parameter-bounds"), true},
       {&pollyFlag("polly-detect-reductions"), false}}};
};

bool isSmallEnough(const Loop &loop) {
  size_t instructions = 0;
  for (const BasicBlock *block : loop.blocks())
    instructions += block->sizeWithoutDebug();
  return instructions <= MostInstructions && loop.getLoopsInPreorder().size() <= MostLoops;
}

/// A reference as Polly sees it, and the dimension of its domain that a loop is.
struct Access {
  polly::ScopStmt *statement;
  polly::MemoryAccess *memory;
  unsigned dimension;
};

/// Turns the constraints on one dimension into bounds for it.
class BoundsReader {
public:
  BoundsReader(const Access &access, IterationRange all, ScalarEvolution &evolution)
      : access_(access), range_(all), evolution_(evolution), type_(all.first->getType()) {}

  std::optional<IterationRange> read(const isl::basic_set &set) {
    const auto visit = [](isl_constraint *constraint, void *self) {
      static_cast<BoundsReader *>(self)->add(constraint);
      isl_constraint_free(constraint);
      return isl_stat_ok;
    };
    if (isl_basic_set_foreach_constraint(set.get(), visit, this) != isl_stat_ok || !narrowed_)
      return std::nullopt;
    return range_;
  }

private:
  static long number(isl_val *value) { return isl::manage(value).get_num_si(); }

  const SCEV *constant(long value) const { return evolution_.getConstant(type_, value, true); }

  /// The constraint is factor * iteration + rest >= 0, or == 0.
  void add(isl_constraint *constraint) {
    const auto coefficient = [&](isl_dim_type kind, unsigned index) {
      return number(isl_constraint_get_coefficient_val(constraint, kind, static_cast<int>(index)));
    };
    const long factor = coefficient(isl_dim_set, access_.dimension);
    if (factor == 0)
      return;
    SmallVector<const SCEV *> terms{constant(number(isl_constraint_get_constant_val(constraint)))};
    const isl::space space = isl::manage(isl_constraint_get_space(constraint));
    for (int index = 0; index < isl_space_dim(space.get(), isl_dim_param); ++index) {
      const auto *parameter =
          static_cast<const SCEV *>(space.get_dim_id(isl::dim::param, index).get_user());
      if (coefficient(isl_dim_param, index) == 0)
        continue;
      if (parameter == nullptr || !parameter->getType()->isIntegerTy())
        return;
      terms.push_back(evolution_.getMulExpr(constant(coefficient(isl_dim_param, index)),
                                            widen(parameter, evolution_, true)));
    }
    for (unsigned outer = 0; outer < access_.dimension; ++outer)
      terms.push_back(evolution_.getAddRecExpr(
          constant(0), constant(coefficient(isl_dim_set, outer)),
          access_.statement->getLoopForDimension(outer), SCEV::FlagAnyWrap));

    const SCEV *rest = evolution_.getAddExpr(terms);
    const SCEV *bound = factor > 0 ? evolution_.getNegativeSCEV(rest) : rest;
    if (std::abs(factor) > 1)
      bound = evolution_.getUDivExpr(evolution_.getSMaxExpr(bound, constant(0)),
                                     constant(std::abs(factor)));
    const bool isEquality = isl_constraint_is_equality(constraint) == isl_bool_true;
    if (factor > 0 || isEquality)
      range_.first = evolution_.getSMaxExpr(range_.first, bound);
    if (factor < 0 || isEquality)
      range_.last = evolution_.getSMinExpr(range_.last, bound);
    narrowed_ = true;
  }

  const Access &access_;
  IterationRange range_;
  ScalarEvolution &evolution_;
  Type *type_;
  bool narrowed_ = false;
};

} // namespace

class PolyhedralModel::Scops {
public:
  explicit Scops(const Context &context)
      : context_(context),
        regions_(context.analyses.getResult<RegionInfoAnalysis>(context.function)),
        aliases_(context.analyses.getResult<AAManager>(context.function)),
        detection_(context.dominators, context.evolution, context.loops, regions_, aliases_,
                   context.remarks) {}

  /// Looks in the largest nest around `loop` that can be modelled.
  std::optional<Access> find(const Reference &reference, const Loop &loop) {
    SmallVector<const Loop *> nests;
    for (const Loop *outer = &loop; outer != nullptr; outer = outer->getParentLoop())
      nests.push_back(outer);
    for (const Loop *nest : reverse(nests)) {
      const auto [position, isNew] = scops_.try_emplace(nest);
      if (isNew)
        position->second = build(*nest);
      const polly::Scop *scop = position->second.get();
      if (scop == nullptr)
        continue;
      polly::ScopStmt *statement = scop->getStmtFor(reference.access);
      if (statement == nullptr || !statement->isBlockStmt() ||
          !isa<LoadInst, StoreInst>(reference.access))
        return std::nullopt;
      polly::MemoryAccess *memory = statement->getArrayAccessOrNULLFor(reference.access);
      if (memory == nullptr || !memory->isAffine())
        return std::nullopt;
      return Access{statement, memory, static_cast<unsigned>(scop->getRelativeLoopDepth(&loop))};
    }
    return std::nullopt;
  }

private:
  std::unique_ptr<polly::Scop> build(const Loop &loop) {
    Region *region = regions_.getRegionFor(loop.getHeader());
    while (!region->contains(&loop) && !region->isTopLevelRegion())
      region = region->getParent();
    if (!isSmallEnough(loop) || region->isTopLevelRegion() ||
        region->getEntry() != loop.getHeader())
      return nullptr;

    // Polly's own search would grow each region as far as it can, and model all of that.
    const DescriptionOnly settings;
    detection_.ValidRegions.insert(region);
    if (!detection_.isMaxRegionInScop(*region) || detection_.getDetectionContext(region)->IsInvalid)
      return nullptr;
    return polly::ScopBuilder(region,
                              context_.analyses.getResult<AssumptionAnalysis>(context_.function),
                              aliases_, context_.function.getDataLayout(), context_.dominators,
                              context_.loops, detection_, context_.evolution, context_.remarks)
        .getScop();
  }

  const Context &context_;
  RegionInfo &regions_;
  AAResults &aliases_;
  polly::ScopDetection detection_;
  std::map<const Loop *, std::unique_ptr<polly::Scop>> scops_;
};

PolyhedralModel::PolyhedralModel(const Context &context) : context_(context) {}
PolyhedralModel::~PolyhedralModel() = default;

PolyhedralModel::Scops *PolyhedralModel::scops() {
  // Polly's optimizer, running on another thread, must never see the settings used here.
  if (scops_ == nullptr && islOperations > 0 && !pollyFlag("polly"))
    scops_ = std::make_unique<Scops>(context_);
  return scops_.get();
}

std::optional<bool> PolyhedralModel::hasTemporalReuse(const Reference &reference,
                                                      const Loop &loop) {
  const std::optional<Access> access = scops() ? scops()->find(reference, loop) : std::nullopt;
  if (!access)
    return std::nullopt;
  const polly::IslMaxOperationsGuard allowance(access->statement->getIslCtx().get(), islOperations);
  const isl::map touches =
      access->memory->getAccessRelation()
          .intersect_domain(access->statement->getDomain())
          .intersect_params(access->statement->getParent()->getAssumedContext());
  isl::map sharesElement = touches.apply_range(touches.reverse());
  const auto dimension = static_cast<int>(access->dimension);
  for (int outer = 0; outer < dimension; ++outer)
    sharesElement = sharesElement.equate(isl::dim::in, outer, isl::dim::out, outer);
  const isl::boolean isEmpty =
      sharesElement.order_lt(isl::dim::in, dimension, isl::dim::out, dimension).is_empty();
  return isEmpty.is_error() ? std::nullopt : std::optional(isEmpty.is_false());
}

std::optional<IterationRange> PolyhedralModel::activeIterations(const Reference &reference,
                                                                const Loop &loop,
                                                                IterationRange all) {
  const std::optional<Access> access = scops() ? scops()->find(reference, loop) : std::nullopt;
  if (!access)
    return std::nullopt;
  const polly::IslMaxOperationsGuard allowance(access->statement->getIslCtx().get(), islOperations);
  const unsigned kept = access->dimension + 1;
  const isl::set running = access->statement->getParent()->getDomainConditions(loop.getHeader());
  const isl::set active =
      access->statement->getDomain()
          .project_out(isl::dim::set, kept, access->statement->getNumIterators() - kept)
          .reset_tuple_id();
  const isl::basic_set bounds = active.gist(running.reset_tuple_id()).remove_divs().simple_hull();
  if (bounds.is_null())
    return std::nullopt;
  return BoundsReader(*access, all, context_.evolution).read(bounds);
}

} // namespace pagehint
