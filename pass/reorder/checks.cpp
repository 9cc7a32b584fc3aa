#include "reorder/checks.h"

#include "analysis/deferral.h"
#include "analysis/known_calls.h"
#include "analysis/rounding.h"
#include "llvm_adapter.h"
#include "reorder/deferral_calls.h"
#include "reorder/team.h"
#include "transform/abi.h"
#include "transform/helpers.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/ValueTracking.h>

using namespace llvm;

namespace pagehint {
namespace {

struct Check {
  Instruction *instruction;
  bool isBarrier;
};

/// Checks that are made together, before one instruction.
struct CheckGroup {
  Instruction *point;
  /// Otherwise they are made whether or not a nest waits.
  bool isTested;
  SmallVector<Check, 4> checks;
};

bool comesFrom(const Value *value, const Instruction &point) {
  const auto *instruction = dyn_cast<Instruction>(value);
  return instruction != nullptr && instruction->getParent() == point.getParent() &&
         !instruction->comesBefore(&point);
}

/// Whether a value is there before a point in its block, or can be computed there as well.
bool canHaveAt(const Value *value, const Instruction &point, int depth = 8) {
  if (!comesFrom(value, point))
    return true;
  const auto &instruction = *cast<Instruction>(value);
  const bool isSame = isa<LoadInst>(instruction)
                          ? isPlainAccess(instruction) &&
                                none_of(make_range(point.getIterator(), instruction.getIterator()),
                                        std::mem_fn(&Instruction::mayHaveSideEffects))
                          : isPure(instruction) && isSafeToSpeculativelyExecute(&instruction);
  return depth > 0 && isSame && value->getType()->isIntOrPtrTy() &&
         all_of(instruction.operand_values(),
                [&](const Value *operand) { return canHaveAt(operand, point, depth - 1); });
}

/// A call reads each structure that it passes by value.
SmallVector<Side, 2> announcedSidesOf(const Instruction &instruction) {
  SmallVector<Side, 2> sides = sidesOf(instruction);
  if (const auto *call = dyn_cast<CallBase>(&instruction))
    for (const auto &[index, argument] : enumerate(call->args()))
      if (call->isByValArgument(index))
        sides.push_back({.pointer = argument, .type = call->getParamByValType(index)});
  return sides;
}

bool canMakeAt(const Check &check, const Instruction &point) {
  const Instruction &instruction = *check.instruction;
  if (&instruction == &point || check.isBarrier)
    return true;
  return knownCallOf(instruction) == KnownCall::None && !rolesOf(instruction) &&
         all_of(announcedSidesOf(instruction), [&](const Side &side) {
           return canHaveAt(side.pointer, point) &&
                  (side.length == nullptr || canHaveAt(side.length, point));
         });
}

std::vector<CheckGroup> groupsOf(BasicBlock &block,
                                 const DenseMap<const Instruction *, bool> &isBarrier,
                                 const DenseSet<const Instruction *> &crossings) {
  std::vector<CheckGroup> groups;
  Instruction *earliest = &*block.getFirstNonPHIOrDbgOrAlloca();
  bool mayJoinLast = false;
  for (Instruction &instruction : block) {
    if (const auto found = isBarrier.find(&instruction); found != isBarrier.end()) {
      const Check check{&instruction, found->second};
      if (!mayJoinLast || !canMakeAt(check, *groups.back().point)) {
        Instruction *point = &instruction;
        while (earliest->comesBefore(point) && !maySplitBefore(*point))
          point = point->getPrevNode();
        mayJoinLast = maySplitBefore(*point) && canMakeAt(check, *point);
        groups.push_back({mayJoinLast ? point : &instruction, mayJoinLast, {}});
        earliest = groups.back().point;
      }
      groups.back().checks.push_back(check);
    }
    if (crossings.contains(&instruction) || knownCallOf(instruction) == KnownCall::Barrier) {
      earliest = instruction.getNextNode();
      mayJoinLast = false;
    }
  }
  return groups;
}

class GroupEmitter {
public:
  explicit GroupEmitter(const CheckGroup &group) : point_(*group.point), builder_(group.point) {
    // Even while no nest waits, the runtime learns which clocks lie within a step, and counts the
    // threads at a barrier.
    const Check &first = group.checks.front();
    const bool isAlwaysTold =
        !first.isBarrier &&
        (rolesOf(*first.instruction).value_or(" ").front() == PAGEHINT_CALL_CLOCK ||
         knownCallOf(*first.instruction) == KnownCall::Barrier);
    if (group.isTested)
      continueIfUnlikely(builder_,
                         isAlwaysTold ? isWorthOffering(builder_) : isAnyDeferring(builder_));
  }

  void emit(const Check &check) {
    Instruction &instruction = *check.instruction;
    if (check.isBarrier) {
      callRunDeferred(builder_);
    } else if (isa<ReturnInst>(instruction)) {
      for (Instruction &local : instruction.getFunction()->front())
        if (isa<AllocaInst>(local))
          checkLocal(&local);
      for (Argument &copy : instruction.getFunction()->args())
        if (copy.hasByValAttr())
          callBeforeAccess(builder_,
                           {.pointer = &copy, .type = copy.getParamByValType(), .isWrite = true});
    } else if (instruction.isLifetimeStartOrEnd()) {
      checkLocal(objectOfLifetime(instruction));
    } else if (knownCallOf(instruction) == KnownCall::MoveAllocation) {
      IRBuilder<> &builder = builder_;
      asDeferral(CALL_RUNTIME(pagehint_before_move_alloc, instruction.getOperand(0),
                              instruction.getOperand(1)));
    } else if (knownCallOf(instruction) == KnownCall::Barrier) {
      announceBarrier(builder_, instruction.getOperand(0));
    } else if (const std::optional<std::string> roles = rolesOf(instruction)) {
      checkCall(cast<CallBase>(instruction), *roles);
    } else {
      for (Side side : announcedSidesOf(instruction)) {
        side.pointer = early(side.pointer);
        side.length = side.length != nullptr ? early(side.length) : nullptr;
        callBeforeAccess(builder_, side);
      }
    }
  }

private:
  void checkCall(const CallBase &call, StringRef roles) {
    IRBuilder<> &builder = builder_;
    Type *word = builder.getInt64Ty();
    Value *words = addLocal(builder, ArrayType::get(word, roles.size()));
    for (const auto &[index, role] : enumerate(roles.drop_front()))
      if (Value *argument = call.getArgOperand(index); argument->getType()->isIntOrPtrTy())
        builder.CreateStore(argument->getType()->isPointerTy()
                                ? argument
                                : builder.CreateSExtOrTrunc(argument, word),
                            builder.CreateConstGEP1_64(word, words, index));
    asDeferral(CALL_RUNTIME(pagehint_before_call, builder.CreateGlobalString(roles), words));
  }

  /// The end of a local variable's life counts as a write.
  void checkLocal(Value *pointer) {
    AllocaInst *local = findAllocaForValue(pointer);
    const std::optional<TypeSize> bytes =
        local != nullptr ? local->getAllocationSize(local->getDataLayout()) : std::nullopt;
    if (bytes && !bytes->isScalable() && local->isStaticAlloca())
      callBeforeAccess(builder_, local, builder_.getInt64(*bytes), true);
    else
      callRunDeferred(builder_);
  }

  /// A load among these is a check of its own, and has been announced.
  Value *early(Value *value) {
    if (!comesFrom(value, point_))
      return value;
    if (Value *known = copies_.lookup(value))
      return known;
    Instruction *copy = cast<Instruction>(value)->clone();
    for (Use &operand : copy->operands())
      operand = early(operand);
    markAsDeferral(*copy);
    return copies_[value] = builder_.Insert(copy);
  }

  Instruction &point_;
  IRBuilder<> builder_;
  DenseMap<const Value *, Value *> copies_;
};

bool needsNothing(const Instruction *check) {
  const Function &function = *check->getFunction();
  return isa<ReturnInst>(check) && none_of(function.front(), IsaPred<AllocaInst>) &&
         none_of(function.args(), std::mem_fn(&Argument::hasByValAttr));
}

} // namespace

void addChecks(ArrayRef<Instruction *> checks, ArrayRef<Instruction *> barriers,
               const DenseSet<const Instruction *> &crossings) {
  DenseMap<const Instruction *, bool> isBarrier;
  SmallSetVector<BasicBlock *, 16> blocks;
  const auto add = [&](Instruction *instruction, bool runsAll) {
    isBarrier[instruction] = runsAll;
    blocks.insert(instruction->getParent());
  };
  for (Instruction *check : checks)
    if (!needsNothing(check))
      add(check, false);
  for (Instruction *barrier : barriers)
    add(barrier, true);

  for (BasicBlock *block : blocks)
    for (const CheckGroup &group : groupsOf(*block, isBarrier, crossings)) {
      GroupEmitter emitter(group);
      for (const Check &check : group.checks)
        emitter.emit(check);
    }
}

} // namespace pagehint
