#include "reorder/nest_accesses.h"

#include "analysis/neighbours.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

constexpr size_t MostEntries = 1024;
constexpr size_t MostBoundaries = 8;

size_t kindOf(const Reference &reference, const Access &access, const Parts &parts) {
  size_t kind =
      PAGEHINT_ACCESS_STATEMENT * parts.boundaries.numberOf(*reference.access).value_or(0);
  if (parts.tiles && access.in(&parts.tiles->loop()) != nullptr)
    kind += PAGEHINT_ACCESS_IN_TILE;
  if ((parts.tiles && parts.tiles->isRepeated(*reference.access)) ||
      (parts.bands && parts.bands->isRepeated(*reference.access)))
    kind += PAGEHINT_ACCESS_REPEATED;
  else if (parts.bands && !parts.bands->loop().contains(reference.access))
    kind +=
        parts.bands->comesBefore(*reference.access) ? PAGEHINT_ACCESS_FIRST : PAGEHINT_ACCESS_LAST;
  return kind;
}

bool startNearby(const Access &one, const Access &other, int64_t most, ScalarEvolution &evolution) {
  const std::optional<int64_t> apart =
      one.base == other.base ? constantDistance(one.origin, other.origin, evolution) : std::nullopt;
  return apart && std::abs(*apart) <= most;
}

/// The access of the main loop that one outside it most likely goes on with.
const Access *partnerOf(const Access &outside, ArrayRef<const Access *> inside,
                        ScalarEvolution &evolution) {
  constexpr int64_t LongestIteration = 1024;
  const auto *partner = find_if(inside, [&](const Access *one) {
    return startNearby(*one, outside, LongestIteration, evolution);
  });
  if (partner == inside.end())
    partner = find_if(inside, [&](const Access *one) { return one->base == outside.base; });
  return partner != inside.end() ? *partner : nullptr;
}

/// The runtime knows only accesses that move by a step in each iteration. So one that comes before
/// the main loop is listed as such, and right for the first, and one that comes after it as right
/// for the last. Any step would be safe, and that of its partner claims the least besides.
void spreadOverIterations(NestAccesses &nest, const Bands &bands, ScalarEvolution &evolution) {
  const Loop &loop = bands.loop();
  const SCEV *backedges =
      evolution.getAddExpr(nest.iterations, evolution.getMinusOne(nest.iterations->getType()));
  SmallVector<const Access *> inside;
  SmallVector<Access *> outside;
  for (Access &access : nest.accesses) {
    if (access.in(&loop) != nullptr)
      access.repetitions.back().times = backedges;
    if (loop.contains(access.references.front()->access)) {
      inside.push_back(&access);
      continue;
    }
    access.during.reset();
    if ((access.kind & PAGEHINT_ACCESS_REPEATED) == 0)
      outside.push_back(&access);
  }
  for (Access *access : outside) {
    const Access *partner = partnerOf(*access, inside, evolution);
    if (partner == nullptr || partner->in(&loop) == nullptr)
      continue;
    const SCEV *step = partner->in(&loop)->stepOfIteration(evolution);
    access->repetitions.push_back({&loop, step, backedges});
    if (!bands.comesBefore(*access->references.front()->access))
      access->offset =
          evolution.getMinusSCEV(access->offset, evolution.getMulExpr(step, backedges));
  }
}

} // namespace

OrRefusal<NestAccesses> NestAccesses::of(const Scope &scope, const Parts &parts,
                                         Description &description) {
  ScalarEvolution &evolution = description.context().evolution;
  Proof &proof = description.proofOf(scope);
  NestAccesses nest{evolution.getOne(Type::getInt64Ty(evolution.getContext())), {}};
  if (const Loop *loop = scope.loop()) {
    const OrRefusal<Proof::Iterations> iterations = proof.iterationsOf(*loop);
    if (!iterations || !iterations->isExact)
      return refuse(Hindrance::UnknownTripCount, *loop->getLoopLatch()->getTerminator());
    nest.iterations = evolution.getUMaxExpr(nest.iterations, iterations->count);
  }

  // What comes before the main loop must not be merged with what comes after, until each has its
  // step.
  Accesses before;
  for (const Reference *reference : description.referencesIn(scope)) {
    const OrRefusal<Accesses> &own = proof.of(*reference);
    if (!own)
      return own.refusal();
    Accesses &list =
        parts.bands && parts.bands->comesBefore(*reference->access) ? before : nest.accesses;
    for (const Access &access : *own) {
      list.push_back(access);
      list.back().kind = kindOf(*reference, access, parts);
      list.back().accuracy = Accuracy::Bound;
    }
  }
  mergeNeighbours(nest.accesses, evolution);
  mergeNeighbours(before, evolution);
  append_range(nest.accesses, before);
  if (parts.bands)
    spreadOverIterations(nest, *parts.bands, evolution);
  mergeFamilies(nest.accesses, {scope.loop(), parts.tiles ? &parts.tiles->loop() : scope.loop()},
                evolution);
  if (nest.accesses.size() > MostEntries)
    return refuse(Hindrance::TooManyAccesses, *nest.accesses.back().references.front()->access);

  for (size_t index = 0, end = nest.accesses.size(); index < end; ++index)
    if (const Access &read = nest.accesses[index];
        !parts.tiles && (read.kind & PAGEHINT_ACCESS_REPEATED) != 0)
      nest.accesses.push_back(asConstant(read));
  return nest;
}

const SCEV *NestAccesses::travel(const Parts &parts, ScalarEvolution &evolution) const {
  SmallVector<const SCEV *> travels{evolution.getZero(iterations->getType())};
  for (const Access &access : accesses)
    for (const std::optional<Bands> *bands : {&parts.bands, &parts.tiles})
      if (const Access::Repetition *moving = *bands ? access.in(&(*bands)->loop()) : nullptr)
        travels.push_back(evolution.getMulExpr(
            evolution.getAbsExpr(moving->stepOfIteration(evolution), false), moving->times));
  return evolution.getUMaxExpr(travels);
}

Statements NestAccesses::findBoundaries(const Scope &scope,
                                        function_ref<const Value *(const Reference &)> arrayOf,
                                        ScalarEvolution &evolution) const {
  constexpr int64_t LongestElement = 64;
  SmallVector<const Access *, MostBoundaries> edges;
  DenseMap<const Instruction *, unsigned> numbers;
  bool hasDistantParts = false;
  for (const Access &write : make_filter_range(accesses, std::mem_fn(&Access::isWrite))) {
    const auto *edge = find_if(edges, [&](const Access *one) {
      return startNearby(*one, write, LongestElement, evolution);
    });
    const auto number = static_cast<unsigned>(edge - edges.begin());
    if (edge == edges.end()) {
      hasDistantParts |= any_of(edges, [&](const Access *one) {
        return arrayOf(*one->references.front()) == arrayOf(*write.references.front());
      });
      edges.push_back(&write);
    }
    for (const Reference *reference : write.references)
      numbers[reference->access] = number;
  }
  if (!hasDistantParts || edges.size() > MostBoundaries)
    return {};
  const std::optional<Statements> statements = Statements::of(
      scope.blocks(), [&](const Instruction &write) { return numbers.lookup(&write); });
  // Any other read would be made once for each statement.
  const auto isInStatement = [&](const Access &access) {
    return all_of(access.references, [&](const Reference *one) {
      return statements->numberOf(*one->access).has_value();
    });
  };
  return statements && all_of(accesses, isInStatement) ? *statements : Statements();
}

Access asConstant(Access read) {
  read.kind = PAGEHINT_ACCESS_CONSTANT;
  return read;
}

} // namespace pagehint
