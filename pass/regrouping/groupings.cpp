#include "regrouping/groupings.h"

#include <llvm/ADT/Hashing.h>
#include <llvm/ADT/MapVector.h>
#include <llvm/CodeGen/MachineRegisterInfo.h>
#include <llvm/CodeGen/TargetInstrInfo.h>
#include <llvm/CodeGen/TargetSubtargetInfo.h>

using namespace llvm;

namespace pagehint {
namespace {

using Name = Groupings::Name;
using Tree = Groupings::Tree;

/// An instruction's result comes first, and then these.
constexpr std::array Operands{1U, 2U};

/// The halves of a vector that is too wide are loaded and stored at different offsets.
uint64_t offsetOf(const MachineInstr &instruction) {
  uint64_t offset = 0;
  for (const MachineMemOperand *memory : instruction.memoperands())
    offset += memory->getOffset();
  return offset;
}

/// The names of a block's numbered instructions. They do not depend on how addresses are computed,
/// nor on whether a load is folded into its user or takes its value straight from a store.
class Names {
public:
  Names(MachineBasicBlock &block, const OperationNumbers &numbers) {
    const MachineRegisterInfo &registers = block.getParent()->getRegInfo();
    DenseMap<uint64_t, unsigned> parts;
    for (const MachineInstr &instruction : block)
      ++parts[numberOf(instruction, numbers)];
    DenseMap<const MachineInstr *, uint64_t> hashes;
    for (MachineInstr &instruction : block) {
      uint64_t hash = offsetOf(instruction);
      const uint64_t number = numberOf(instruction, numbers);
      for (const MachineOperand &operand : instruction.all_uses())
        if (number != 0 && operand.getReg().isVirtual())
          hash += hashes.lookup(registers.getVRegDef(operand.getReg()));
      hashes[&instruction] = number != 0 ? static_cast<uint64_t>(hash_combine(number, hash)) : hash;
      if (number == 0)
        continue;
      Name name{number, parts[number] > 1 ? hashes[&instruction] : 0, 0};
      for (const MachineOperand &result : instruction.defs())
        for (const MachineInstr &user : registers.use_nodbg_instructions(result.getReg()))
          if (user.mayStore() && user.getParent() == &block)
            hashes[&instruction] = offsetOf(user);
      while (!instructions_.emplace(name, &instruction).second)
        ++std::get<unsigned>(name);
      names_.insert({&instruction, name});
    }
  }

  const MapVector<MachineInstr *, Name> &all() const { return names_; }
  MachineInstr *find(const Name &name) const {
    const auto found = instructions_.find(name);
    return found != instructions_.end() ? found->second : nullptr;
  }

private:
  MapVector<MachineInstr *, Name> names_;
  std::map<Name, MachineInstr *> instructions_;
};

/// A tree as it was before the combiner ran.
class Snapshot {
public:
  Snapshot(MachineInstr &root, const Names &names)
      : registers_(&root.getMF()->getRegInfo()), result_(root.getOperand(0).getReg()) {
    tree_.opcode = root.getOpcode();
    add(root, names);
  }

  /// Whether the instruction is part of the same tree as its only user.
  static bool isInner(const MachineInstr &instruction, const Names &names) {
    const MachineRegisterInfo &registers = instruction.getMF()->getRegInfo();
    const Register result = instruction.getOperand(0).getReg();
    if (!mayBeMember(instruction, names) || !registers.hasOneNonDBGUse(result))
      return false;
    const MachineInstr &user = *registers.use_instr_nodbg_begin(result);
    return user.getOpcode() == instruction.getOpcode() && mayBeMember(user, names);
  }

  static bool mayBeMember(const MachineInstr &instruction, const Names &names) {
    return names.all().contains(const_cast<MachineInstr *>(&instruction)) &&
           instruction.getMF()->getSubtarget().getInstrInfo()->isAssociativeAndCommutative(
               instruction) &&
           all_of(Operands, [&](unsigned index) {
             return instruction.getOperand(index).isReg() &&
                    instruction.getOperand(index).getReg().isVirtual();
           });
  }

  /// Null if the combiner has left it alone, or has done more than regroup it.
  std::optional<Tree> asRegrouped() const {
    Tree now{tree_.opcode, tree_.members, {}};
    return describe(result_, now) && now.inputs.size() == now.members.size() &&
                   now.inputs != tree_.inputs
               ? std::optional(std::move(now))
               : std::nullopt;
  }

private:
  void add(MachineInstr &member, const Names &names) {
    std::array<std::optional<Tree::Input>, 2> inner;
    for (auto [index, input] : zip(Operands, inner))
      if (MachineInstr *below = registers_->getVRegDef(member.getOperand(index).getReg());
          isInner(*below, names)) {
        add(*below, names);
        input = Tree::Input{static_cast<unsigned>(tree_.members.size() - 1), std::nullopt};
      }
    const auto own = static_cast<unsigned>(tree_.members.size());
    tree_.members.push_back(names.all().lookup(&member));
    for (auto [index, below, input] : zip(Operands, inner, tree_.inputs.emplace_back()))
      input = below
                  ? *below
                  : leaves_.try_emplace(member.getOperand(index).getReg(), Tree::Input{own, index})
                        .first->second;
  }

  /// A maximum needs no flag to be regrouped, so its tree may have gone into a larger one.
  bool describe(Register result, Tree &now) const {
    const MachineInstr *member = registers_->getVRegDef(result);
    if (member == nullptr || member->getOpcode() != tree_.opcode)
      return false;
    std::array<Tree::Input, 2> inputs{};
    for (auto [index, input] : zip(Operands, inputs)) {
      const Register value = member->getOperand(index).getReg();
      if (const auto leaf = leaves_.find(value); leaf != leaves_.end())
        input = leaf->second;
      else if (describe(value, now))
        input = {static_cast<unsigned>(now.inputs.size() - 1), std::nullopt};
      else
        return false;
    }
    now.inputs.push_back(inputs);
    return true;
  }

  const MachineRegisterInfo *registers_;
  Register result_;
  Tree tree_;
  DenseMap<Register, Tree::Input> leaves_;
};

/// Returns false, with nothing done, unless the block has the tree's members as the original did.
bool regroup(const Tree &tree, const Names &names) {
  const SmallVector<MachineInstr *, 4> members(
      map_range(tree.members, [&](const Name &name) { return names.find(name); }));
  if (any_of(members, [&](const MachineInstr *member) {
        return member == nullptr || member->getOpcode() != tree.opcode;
      }))
    return false;
  MachineInstr &root = *members.back();
  MachineRegisterInfo &registers = root.getMF()->getRegInfo();
  const auto feedsAnother = [&](const MachineInstr *member) {
    const Register result = member->getOperand(0).getReg();
    return registers.hasOneNonDBGUse(result) &&
           is_contained(members, &*registers.use_instr_nodbg_begin(result));
  };
  if (!all_of(drop_end(members), feedsAnother))
    return false;

  SmallVector<Register, 8> values;
  for (const auto &inputs : tree.inputs)
    for (const Tree::Input &input : inputs)
      values.push_back(members[input.member]->getOperand(input.operand.value_or(0)).getReg());
  const Register *value = values.begin();
  for (MachineInstr *member : members) {
    for (const unsigned index : Operands) {
      registers.clearKillFlags(*value);
      member->getOperand(index).setReg(*value++);
      member->getOperand(index).setIsKill(false);
    }
    if (member == &root)
      break;
    member->moveBefore(&root);
    member->dropDebugNumber();
    registers.markUsesInDebugValueAsUndef(member->getOperand(0).getReg());
  }
  return true;
}

} // namespace

void Groupings::record(MachineFunction &original, function_ref<void()> combine) {
  std::vector<Snapshot> snapshots;
  for (MachineBasicBlock &block : original) {
    const Names names(block, numbers_);
    for (const auto &[root, name] : names.all()) {
      if (Snapshot::mayBeMember(*root, names) && !Snapshot::isInner(*root, names))
        snapshots.emplace_back(*root, names);
    }
  }
  combine();
  for (const Snapshot &snapshot : snapshots)
    if (std::optional<Tree> tree = snapshot.asRegrouped())
      trees_.emplace(std::get<0>(tree->members.back()), *tree);
}

const MachineInstr *Groupings::repeatIn(MachineFunction &function) const {
  const MachineInstr *failed = nullptr;
  for (MachineBasicBlock &block : function) {
    const Names names(block, numbers_);
    DenseSet<uint64_t> seen;
    for (const auto &[instruction, name] : names.all()) {
      if (const uint64_t number = std::get<0>(name); seen.insert(number).second)
        for (const auto &[root, tree] : make_range(trees_.equal_range(number)))
          if (!regroup(tree, names))
            failed = instruction;
      instruction->clearFlag(MachineInstr::FmReassoc);
    }
  }
  return failed;
}

} // namespace pagehint
