#include "analysis/known_calls.h"

#include <llvm/ADT/StringMap.h>
#include <llvm/Analysis/TargetLibraryInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/PatternMatch.h>
#include <llvm/Support/Regex.h>
#include <llvm/TargetParser/Triple.h>
#include <pagehint/hint_abi.h>

using namespace llvm;

namespace pagehint {
namespace {

/// The letters are those of hint_abi.h. Here c is the handle of a Fortran statement.
const StringMap<std::string> &rolesByName() {
  static const StringMap<std::string> Table = [] {
    StringMap<std::string> table;
    const auto add = [&](const char *roles, std::initializer_list<StringRef> names) {
      for (const StringRef name : names) {
        table[name] = roles;
        if (name.starts_with("MPI_"))
          for (const char *suffix : {"_", "_f08_"})
            table[name.lower() + suffix] = roles;
      }
    };
    add("C", {"clock", "omp_get_wtime", "omp_get_wtime_", "MPI_Wtime", "_FortranACpuTime",
              "_FortranASystemClockCount", "_FortranASystemClockCountRate",
              "_FortranASystemClockCountMax", "_ZNSt6chrono3_V212steady_clock3nowEv",
              "_ZNSt6chrono3_V212system_clock3nowEv"});
    add("Cw", {"time", "times"});
    add("Cww", {"gettimeofday"});
    add("C-w", {"clock_gettime", "getrusage"});

    add("P", {"printf", "__printf_chk", "puts", "putchar"});
    add("Of", {"fprintf", "__fprintf_chk", "fflush"});
    add("O-f", {"fputs", "fputc", "putc"});
    add("O---f", {"fwrite"});
    add("Os", {"_ZNSolsEi", "_ZNSolsEs", "_ZNSo3putEc", "_ZNSo5flushEv",
               "_ZSt4endlIcSt11char_traitsIcEERSt13basic_ostreamIT_T0_ES6_",
               "_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_PKc",
               "_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_c"});
    for (const char number : StringRef("bdelmxy"))
      add("Os", {"_ZNSo9_M_insertI" + std::string(1, number) + "EERSoT_"});
    add("Osb-", {"_ZSt16__ostream_insertIcSt11char_traitsIcEERSt13basic_ostreamIT_T0_ES6_PKS3_l"});
    add("O", {"_FortranAioBeginExternalListOutput", "_FortranAioBeginFlush"});
    add("Ob-", {"_FortranAioBeginExternalFormattedOutput"});
    add("Ocb-", {"_FortranAioOutputAscii", "_FortranAioSetAdvance"});
    add("Oc",
        {"_FortranAioOutputInteger32", "_FortranAioOutputInteger64", "_FortranAioOutputReal32",
         "_FortranAioOutputReal64", "_FortranAioOutputLogical", "_FortranAioEndIoStatement"});

    add("T---wwww", {"__kmpc_for_static_init_4", "__kmpc_for_static_init_4u",
                     "__kmpc_for_static_init_8", "__kmpc_for_static_init_8u"});

    add("MSntp", {"MPI_Send", "MPI_Ssend", "MPI_Bsend", "MPI_Rsend"});
    add("MSntp--w", {"MPI_Isend", "MPI_Issend"});
    add("MRntp--w", {"MPI_Recv", "MPI_Irecv"});
    add("MSntp-Rntp--w", {"MPI_Sendrecv"});
    add("MRnt-----w", {"MPI_Sendrecv_replace"});
    add("Mww", {"MPI_Wait"});
    add("M-vv", {"MPI_Waitall"});
    add("M-vww", {"MPI_Waitany"});
    add("M-w", {"MPI_Comm_rank", "MPI_Comm_size"});
    add("M", {"MPI_Barrier"});
    add("MRnt", {"MPI_Bcast"});
    add("MSRnt", {"MPI_Reduce", "MPI_Allreduce"});
    return table;
  }();
  return Table;
}

/// The conversion n writes through a pointer, and m reads errno.
bool isHarmlessInOutput(const Value *argument) {
  StringRef text;
  return !argument->getType()->isPointerTy() ||
         (isConstantData(*argument) && !(getConstantStringInfo(argument, text) &&
                                         Regex("%[^a-zA-Z]*[hlLqjzt]*[nm]").match(text)));
}

} // namespace

bool isOfAllocator(const Value &callee) {
  constexpr std::array Names{"malloc", "calloc", "aligned_alloc", "free",    "_Znwm",
                             "_Znam",  "_ZdlPv", "_ZdaPv",        "_ZdlPvm", "_ZdaPvm"};
  return isa<Function>(callee) && is_contained(Names, callee.getName());
}

bool isConstantData(const Value &pointer) {
  const Value *object = getUnderlyingObject(&pointer);
  return isa<ConstantPointerNull>(pointer) ||
         (isa<GlobalVariable>(object) && cast<GlobalVariable>(object)->isConstant());
}

std::optional<std::string> rolesOf(const Instruction &instruction) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  const auto *callee = call != nullptr ? dyn_cast<Function>(call->getCalledOperand()) : nullptr;
  if (callee == nullptr || !callee->isDeclarationForLinker())
    return std::nullopt;
  std::string roles = rolesByName().lookup(callee->getName());
  if (roles.empty() || call->arg_size() + 1 < roles.size())
    return std::nullopt;
  if (roles.front() == PAGEHINT_CALL_MPI && callee->getName().ends_with("_")) {
    roles.front() = PAGEHINT_CALL_FORTRAN_MPI;
    roles.resize(call->arg_size(), '-');
    return roles + 'w';
  }
  if (roles.front() == PAGEHINT_CALL_OUTPUT || roles.front() == PAGEHINT_CALL_STDOUT)
    for (const auto &[index, argument] : enumerate(call->args()))
      if ((index + 1 >= roles.size() || roles[index + 1] == '-') && !isHarmlessInOutput(argument))
        return std::nullopt;
  return roles;
}

bool isOfLibrary(const Function &function, const TargetLibraryInfo &library) {
  constexpr std::array Prefixes{"__",   "_Fortran", "_ZS",  "_ZNS",     "_ZNKS",
                                "omp_", "MPI_",     "mpi_", "pthread_", "pagehint_"};
  LibFunc known{};
  return function.isIntrinsic() || library.getLibFunc(function.getName(), known) ||
         any_of(Prefixes, [&](StringRef prefix) { return function.getName().starts_with(prefix); });
}

bool isFarCall(const Instruction &instruction, const TargetLibraryInfo &library) {
  const auto *call = dyn_cast<CallBase>(&instruction);
  if (call == nullptr || call->isInlineAsm() || call->doesNotAccessMemory() ||
      call->doesNotReturn() || call->hasOperandBundles() || call->cannotDuplicate())
    return false;
  const auto *callee = dyn_cast<Function>(call->getCalledOperand());
  // The runtime can follow only this processor's stubs.
  return (callee == nullptr || isOfAllocator(*callee) ||
          !(isOfLibrary(*callee, library) || callee->hasExternalWeakLinkage())) &&
         !rolesOf(*call) &&
         Triple(call->getModule()->getTargetTriple()).getArch() == Triple::x86_64;
}

bool mayBeStep(const Instruction &instruction, const TargetLibraryInfo &library) {
  using namespace PatternMatch;
  const auto isPointer = [](const Value *operand) { return operand->getType()->isPointerTy(); };
  const auto isTest = [](const User *user) {
    return isa<ICmpInst>(user) && cast<ICmpInst>(user)->isEquality() &&
           match(user->getOperand(1), m_Zero());
  };
  const Type *type = instruction.getType();
  return isa<CallBase>(instruction) &&
         !isOfAllocator(*cast<CallBase>(instruction).getCalledOperand()) &&
         (instruction.use_empty() ||
          (any_of(cast<CallBase>(instruction).args(), isPointer) &&
           (type->isFloatingPointTy() ||
            (type->isIntegerTy(32) && all_of(instruction.users(), isTest))))) &&
         isFarCall(instruction, library);
}

} // namespace pagehint
