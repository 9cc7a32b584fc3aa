#include "analysis/polyhedral.h"

#include "analysis/affine.h"
#include "analysis/must_writes.h"

#include <isl/aff.h>
#include <isl/map.h>
#include <isl/options.h>
#include <isl/set.h>
#include <llvm/Analysis/AliasAnalysis.h>
#include <llvm/Analysis/AssumptionCache.h>
#include <llvm/Analysis/RegionInfo.h>
#include <llvm/IR/DataLayout.h>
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
/// A collapsed loop divides its counter again and again, which isl may never get to the end of.
constexpr size_t MostDivisions = 2;

cl::opt<bool> &pollyFlag(StringRef name) {
  return *static_cast<cl::opt<bool> *>(cl::getRegisteredOptions().lookup(name));
}

/// Sets Polly up to describe loops rather than to rewrite them, which needs no proof that arrays
/// are distinct.
class DescriptionOnly {
public:
  explicit DescriptionOnly(bool ignoresOverflow) : lock_(mutex()) {
    flags_.front().second = ignoresOverflow;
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
      {{&pollyFlag("polly-ignore-integer-wrapping"), false},
       {&pollyFlag("polly-ignore-aliasing"), true},
       {&pollyFlag("polly-ignore-parameter-bounds"), true},
       {&pollyFlag("polly-detect-reductions"), false}}};
};

bool isSmallEnough(const Loop &loop) {
  size_t instructions = 0;
  size_t divisions = 0;
  for (const BasicBlock *block : loop.blocks()) {
    instructions += block->sizeWithoutDebug();
    divisions += count_if(*block, [](const Instruction &one) { return one.isIntDivRem(); });
  }
  return instructions <= MostInstructions && divisions <= MostDivisions &&
         loop.getLoopsInPreorder().size() <= MostLoops;
}

/// Polly accepts these, and then stops the compiler when it asks for their size.
bool usesScalableVectors(Region &region) {
  const auto isScalable = [](const Value *value) { return value->getType()->isScalableTy(); };
  return any_of(region.blocks(), [&](const BasicBlock *block) {
    return any_of(*block, [&](const Instruction &instruction) {
      return isScalable(&instruction) || any_of(instruction.operand_values(), isScalable);
    });
  });
}

/// A reference as Polly sees it, and the dimension of its domain that a loop is.
struct Modelled {
  polly::ScopStmt *statement;
  polly::MemoryAccess *memory;
  unsigned dimension;

  AffineReader reader(ScalarEvolution &evolution) const {
    SmallVector<const Loop *, 4> loops;
    for (unsigned outer = 0; outer <= dimension; ++outer)
      loops.push_back(statement->getLoopForDimension(outer));
    return {loops, evolution};
  }

  unsigned elementBytes() const { return memory->getScopArrayInfo()->getElemSizeInBytes(); }
  isl_ctx *islContext() const { return statement->getIslCtx().get(); }
};

} // namespace

class PolyhedralModel::Scops {
public:
  Scops(const Context &context, Purpose purpose)
      : context_(context), purpose_(purpose),
        regions_(context.analyses.getResult<RegionInfoAnalysis>(context.function)),
        aliases_(context.analyses.getResult<AAManager>(context.function)),
        detection_(context.dominators, context.evolution, context.loops, regions_, aliases_,
                   context.remarks) {}

  /// Looks in the largest nest around `loop` that can be modelled, or for a proof in that loop
  /// alone.
  std::optional<Modelled> find(const Reference &reference, const Loop &loop) {
    SmallVector<const Loop *> nests;
    for (const Loop *outer = &loop; outer != nullptr; outer = outer->getParentLoop())
      if (outer == &loop || purpose_ == Purpose::Hints)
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
      return Modelled{statement, memory, static_cast<unsigned>(scop->getRelativeLoopDepth(&loop))};
    }
    return std::nullopt;
  }

private:
  std::unique_ptr<polly::Scop> build(const Loop &loop) {
    Region *region = regions_.getRegionFor(loop.getHeader());
    while (!region->contains(&loop) && !region->isTopLevelRegion())
      region = region->getParent();
    if (!isSmallEnough(loop) || region->isTopLevelRegion() ||
        region->getEntry() != loop.getHeader() || usesScalableVectors(*region))
      return nullptr;

    // Polly's own search would grow each region as far as it can, and model all of that.
    const DescriptionOnly settings(purpose_ == Purpose::Hints);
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
  Purpose purpose_;
  RegionInfo &regions_;
  AAResults &aliases_;
  polly::ScopDetection detection_;
  std::map<const Loop *, std::unique_ptr<polly::Scop>> scops_;
};

PolyhedralModel::PolyhedralModel(const Context &context, Purpose purpose)
    : context_(context), purpose_(purpose) {}
PolyhedralModel::~PolyhedralModel() = default;

PolyhedralModel::Scops *PolyhedralModel::scops() {
  // Polly's optimizer, running on another thread, must never see the settings used here.
  if (scops_ == nullptr && islOperations > 0 && !pollyFlag("polly"))
    scops_ = std::make_unique<Scops>(context_, purpose_);
  return scops_.get();
}

std::optional<IterationRange> PolyhedralModel::activeIterations(const Reference &reference,
                                                                const Loop &loop,
                                                                IterationRange all) {
  const std::optional<Modelled> access = scops() ? scops()->find(reference, loop) : std::nullopt;
  if (!access)
    return std::nullopt;
  const polly::IslMaxOperationsGuard allowance(access->islContext(), islOperations);
  const unsigned kept = access->dimension + 1;
  const isl::set running = access->statement->getParent()->getDomainConditions(loop.getHeader());
  const isl::set active =
      access->statement->getDomain()
          .project_out(isl::dim::set, kept, access->statement->getNumIterators() - kept)
          .reset_tuple_id();
  const isl::basic_set bounds = active.gist(running.reset_tuple_id()).remove_divs().simple_hull();
  if (bounds.is_null())
    return std::nullopt;
  return access->reader(context_.evolution).boundsOf(bounds, all);
}

std::optional<Access> PolyhedralModel::mustWrite(ArrayRef<const Reference *> stores,
                                                 const Loop &loop) {
  const DataLayout &layout = context_.function.getDataLayout();
  SmallVector<Modelled, 4> certain;
  for (const Reference *store : stores) {
    const std::optional<Modelled> found = scops() ? scops()->find(*store, loop) : std::nullopt;
    // Polly takes a store to fill its element, padding and all.
    if (found && found->memory->isMustWrite() && found->dimension == 0 &&
        layout.getTypeStoreSize(getLoadStoreType(store->access)) == found->elementBytes())
      certain.push_back(*found);
  }
  if (certain.empty())
    return std::nullopt;

  const polly::Scop &scop = *certain.front().statement->getParent();
  const polly::ScopArrayInfo *array = certain.front().memory->getScopArrayInfo();
  // Its region must not come back to the loop.
  if (any_of(predecessors(loop.getHeader()), [&](const BasicBlock *block) {
        return !loop.contains(block) && scop.contains(block);
      }))
    return std::nullopt;
  const polly::IslMaxOperationsGuard allowance(scop.getIslCtx().get(), islOperations);
  WrittenElements written{.elements = isl::set::empty(array->getSpace()),
                          .elementBytes = certain.front().elementBytes(),
                          .modelled = scop.getAssumedContext().subtract(scop.getInvalidContext())};
  for (const Modelled &store : certain)
    if (store.memory->getScopArrayInfo() == array)
      written.elements = written.elements.unite(
          store.statement->getDomain().apply(store.memory->getAccessRelation()));
  for (unsigned dimension = 1; dimension < array->getNumberOfDimensions(); ++dimension)
    written.innerSizes.push_back(isl::manage(
        isl_pw_aff_project_domain_on_params(array->getDimensionSizePw(dimension).release())));

  std::optional<Access> access = wholeRowsOf(written, context_.evolution);
  if (!access)
    return std::nullopt;
  access->base = context_.evolution.getSCEV(array->getBasePtr());
  access->isWrite = true;
  access->accuracy = Accuracy::Exact;
  access->isMade = context_.evolution.getOne(access->bytes->getType());
  const auto isKnown = [&](const SCEV *value) {
    return isKnownBefore(value, loop.getHeader(), context_);
  };
  return isKnown(access->base) && isKnown(access->offset) && isKnown(access->bytes) &&
                 all_of(access->conditions, isKnown)
             ? access
             : std::nullopt;
}

} // namespace pagehint
