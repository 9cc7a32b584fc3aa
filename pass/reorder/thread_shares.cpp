#include "reorder/thread_shares.h"

#include "analysis/context.h"
#include "analysis/effects.h"
#include "reorder/constructs.h"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;
using namespace llvm::PatternMatch;

namespace pagehint {
namespace {

constexpr const char *IndependentMark = "pagehint-any-shares";
constexpr unsigned LowerBoundOperand = 4;

/// A multiple of one value, such as a row's length, or of 1 if that is null.
struct Amount {
  uint64_t times = 0;
  const Value *unit = nullptr;

  bool operator==(const Amount &other) const {
    return times == other.times && (times == 0 || unit == other.unit);
  }
};

/// How much a value would change in one iteration of the whole loop, if its thread's share began
/// one iteration earlier. Null if that is no such amount.
using Drift = std::optional<Amount>;

Drift sum(Drift one, Drift other, uint64_t factor = 1) {
  if (!one || !other || (one->times != 0 && other->times != 0 && one->unit != other->unit))
    return std::nullopt;
  return Amount{one->times + other->times * factor, one->times != 0 ? one->unit : other->unit};
}

class Drifts {
public:
  Drifts(const Loop &loop, const CallBase &division) : loop_(loop), division_(division) {}

  Drift of(const Value *value) {
    const auto *instruction = dyn_cast<Instruction>(value);
    if (instruction == nullptr)
      return Amount{};
    // Every instruction in a cycle is asked about, so one that drifts is still found.
    if (const auto [known, isNew] = known_.try_emplace(value, Amount{}); !isNew)
      return known->second;
    const Drift drift = compute(*instruction);
    return known_[value] = drift;
  }

private:
  /// Null unless the value is the same in all iterations and all shares.
  Drift asAmount(const Value *value) {
    if (const APInt *constant = nullptr; match(value, m_APInt(constant)))
      return Amount{constant->sextOrTrunc(64).getZExtValue()};
    return loop_.isLoopInvariant(value) && of(value) == Amount{} ? Drift({1, value}) : std::nullopt;
  }

  Drift ofProduct(const Value *one, const Value *other) {
    const Drift drift = of(one);
    const Drift factor = asAmount(other);
    if (!drift || !factor || (drift->unit != nullptr && factor->unit != nullptr))
      return std::nullopt;
    return Amount{drift->times * factor->times,
                  drift->unit != nullptr ? drift->unit : factor->unit};
  }

  Drift ofCounter(const PHINode &phi) {
    return sum(of(phi.getIncomingValueForBlock(loop_.getLoopPredecessor())),
               stepOf(phi, phi.getIncomingValueForBlock(loop_.getLoopLatch())));
  }

  /// Each arm of a condition may add the step by itself.
  Drift stepOf(const PHINode &counter, const Value *next, int depth = 3) {
    if (const Value *step = nullptr; match(next, m_c_Add(m_Specific(&counter), m_Value(step))))
      return asAmount(step);
    const auto *join = dyn_cast<PHINode>(next);
    if (join == nullptr || join->getParent() == loop_.getHeader() || depth == 0)
      return std::nullopt;
    const SmallVector<Drift> steps(map_range(join->incoming_values(), [&](const Value *arm) {
      return stepOf(counter, arm, depth - 1);
    }));
    return all_equal(steps) ? steps.front() : std::nullopt;
  }

  Drift ofAddress(const GetElementPtrInst &address) {
    const TypeSize bytes = address.getDataLayout().getTypeAllocSize(address.getSourceElementType());
    return bytes.isScalable() ? std::nullopt
                              : sum(of(address.getPointerOperand()), of(address.getOperand(1)),
                                    bytes.getFixedValue());
  }

  Drift compute(const Instruction &instruction) {
    if (const auto *load = dyn_cast<LoadInst>(&instruction);
        load != nullptr &&
        is_contained(drop_begin(division_.args(), FirstResultOperand), load->getPointerOperand()))
      return load->getPointerOperand() == division_.getArgOperand(LowerBoundOperand)
                 ? Drift(Amount{UINT64_MAX})
                 : std::nullopt;
    if (isa<PHINode>(instruction) && instruction.getParent() == loop_.getHeader())
      return ofCounter(cast<PHINode>(instruction));
    if (isa<SExtInst, ZExtInst, TruncInst, FreezeInst>(instruction))
      return of(instruction.getOperand(0));
    if (isa<GetElementPtrInst>(instruction) && instruction.getNumOperands() == 2)
      return ofAddress(cast<GetElementPtrInst>(instruction));
    const Value *one = nullptr;
    const Value *other = nullptr;
    if (match(&instruction, m_Add(m_Value(one), m_Value(other))))
      return sum(of(one), of(other));
    if (match(&instruction, m_Sub(m_Value(one), m_Value(other))))
      return sum(of(one), of(other), UINT64_MAX);
    const auto isSteady = [&](const Value *operand) { return of(operand) == Amount{}; };
    if (all_of(instruction.operand_values(), isSteady))
      return Amount{};
    if (match(&instruction, m_Mul(m_Value(one), m_Value(other))))
      return isSteady(one) ? ofProduct(other, one) : ofProduct(one, other);
    return std::nullopt;
  }

  const Loop &loop_;
  const CallBase &division_;
  DenseMap<const Value *, Drift> known_;
};

bool hasNoDrift(const Loop &loop, const CallBase &division) {
  Drifts drifts(loop, division);
  const auto onlyEndsLoop = [&](const Instruction &instruction) {
    const Instruction *exit = loop.getLoopLatch()->getTerminator();
    return &instruction == exit || (instruction.hasOneUse() && instruction.user_back() == exit);
  };
  // Counters and sums of them may drift, but any other use of one has no drift that is known.
  return loop.getLoopLatch() != nullptr && loop.getLoopPredecessor() != nullptr &&
         !anyInstruction(
             loop, [&](const Instruction &one) { return !onlyEndsLoop(one) && !drifts.of(&one); });
}

} // namespace

PreservedAnalyses ThreadSharesPass::run(Function &function, FunctionAnalysisManager &) {
  const auto divides = [](const Instruction &one) {
    return knownCallOf(one) == KnownCall::BeginShare;
  };
  if (none_of(instructions(function), divides))
    return PreservedAnalyses::all();
  const DominatorTree dominators(function);
  const LoopInfo loops(dominators);
  for (Instruction &division : make_filter_range(instructions(function), divides)) {
    const std::optional<Construct> construct = Construct::from(cast<CallInst>(division));
    const Loop *around = loops.getLoopFor(division.getParent());
    if (construct && all_of(around != nullptr ? around->getSubLoops() : loops.getTopLevelLoops(),
                            [&](const Loop *loop) {
                              return !construct->code.contains(&loop->getHeader()->front()) ||
                                     hasNoDrift(*loop, *construct->begin);
                            }))
      construct->begin->addFnAttr(Attribute::get(function.getContext(), IndependentMark));
  }
  return PreservedAnalyses::all();
}

bool isIndependentOfShares(const Instruction &division) {
  return cast<CallBase>(division).hasFnAttr(IndependentMark);
}

} // namespace pagehint
