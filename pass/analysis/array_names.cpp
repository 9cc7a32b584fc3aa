#include "analysis/array_names.h"

#include "analysis/own_place.h"
#include "llvm_adapter.h"

#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/DebugInfo.h>
#include <llvm/IR/IntrinsicInst.h>

using namespace llvm;

namespace pagehint {
namespace {

/// Flang's symbols are lower-case names between capitals, and a variable's comes last, after an E.
std::string quotedSymbol(StringRef symbol) {
  const StringRef variable = symbol.starts_with("_Q") ? symbol.rsplit('E').second : "";
  return "'" + (variable.empty() ? demangle(symbol) : variable.str()) + "'";
}

/// Flang gives most variables an alias class of their own, such as "global data/SYMBOL".
StringRef symbolInAliasTag(const Instruction &access) {
  const MDNode *tag = access.getMetadata(LLVMContext::MD_tbaa);
  const auto *type = tag != nullptr ? dyn_cast<MDNode>(tag->getOperand(0)) : nullptr;
  const auto *name = type != nullptr ? dyn_cast<MDString>(type->getOperand(0)) : nullptr;
  return name != nullptr ? name->getString().split(" data/").second : "";
}

/// Local variables have names only with -g or -fno-discard-value-names.
std::string nameOf(Value *object, int depth = 3) {
  if (isa<GlobalValue>(object) && !object->getName().starts_with("pagehint"))
    return quotedSymbol(object->getName());
  SmallVector<DbgVariableRecord *> records = debugRecordsOf(object);
  erase_if(records, [](const DbgVariableRecord *record) {
    const DILocation *place = record->getDebugLoc();
    return record->getVariable()->getName().starts_with("__") || ownPlace(place) != place;
  });
  // Inlined functions give the same value more names.
  for (const DbgVariableRecord *record : records)
    if (record->getDebugLoc().getInlinedAt() == nullptr)
      return ("'" + record->getVariable()->getName() + "'").str();
  if (!records.empty())
    return ("'" + records.front()->getVariable()->getName() + "'").str();
  // The compiler makes up the names of other values, and those with a dot.
  if (isa<Argument, AllocaInst>(object) && object->hasName() && !object->getName().contains('.'))
    return ("'" + object->getName() + "'").str();
  if (const auto *argument = dyn_cast<Argument>(object))
    return "argument " + std::to_string(argument->getArgNo() + 1);
  // A pointer that is chosen or swapped goes by the first array that it can be.
  SmallVector<const Value *, 2> choices;
  getUnderlyingObjects(object, choices);
  if (depth > 0 && isa<PHINode, SelectInst>(object) && !choices.empty())
    return nameOf(const_cast<Value *>(choices.front()), depth - 1);
  if (auto *load = dyn_cast<LoadInst>(object); load != nullptr && depth > 0)
    return "the array reached through " +
           nameOf(getUnderlyingObject(load->getPointerOperand()), depth - 1);
  return "an unnamed array";
}

} // namespace

std::string arrayNameOf(const Reference &reference) {
  if (const StringRef symbol = symbolInAliasTag(*reference.access); symbol.starts_with("_Q"))
    return quotedSymbol(symbol);
  const auto *base = dyn_cast<SCEVUnknown>(reference.base);
  return nameOf(getUnderlyingObject(base != nullptr ? base->getValue() : reference.pointer));
}

} // namespace pagehint
