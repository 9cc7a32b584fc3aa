#include "reorder/team.h"

#include "reorder/deferral_calls.h"
#include "transform/abi.h"
#include "transform/helpers.h"

using namespace llvm;

namespace pagehint {
namespace {

/// A program may be linked with two OpenMP libraries, and `omp_get_thread_num` then be the other's.
/// Only the library that forks the team has these.
Value *ask(IRBuilder<> &builder, StringRef name, Value *location) {
  return Callee<int(void *)>::call(builder, name, {location});
}

void fork(IRBuilder<> &builder, Constant *location, Function *region, ArrayRef<Value *> arguments) {
  SmallVector<Value *> all{location, builder.getInt32(arguments.size()), region};
  append_range(all, arguments);
  builder.CreateCall(region->getParent()->getFunction("__kmpc_fork_call"), all);
}

/// What each thread runs. It takes the thread's two ids, and then the arguments of a body.
Function *makeShare(Function &body, Constant *location) {
  LLVMContext &context = body.getContext();
  Function *share =
      makeHelper(body, Callee<void(int *, int *, void *, size_t, size_t)>::type(context),
                 body.getName() + ".share");
  IRBuilder<> builder(BasicBlock::Create(context, "entry", share));
  Value *thread =
      builder.CreateZExt(ask(builder, "__kmpc_bound_thread_num", location), builder.getInt64Ty());
  Value *threads =
      builder.CreateZExt(ask(builder, "__kmpc_bound_num_threads", location), builder.getInt64Ty());
  const auto startOf = [&](Value *number) {
    return builder.CreateUDiv(builder.CreateMul(share->getArg(4), number), threads);
  };
  Value *start = startOf(thread);
  Value *count = builder.CreateSub(startOf(builder.CreateAdd(thread, builder.getInt64(1))), start);

  BasicBlock *work = BasicBlock::Create(context, "work", share);
  BasicBlock *exit = BasicBlock::Create(context, "exit", share);
  builder.CreateCondBr(builder.CreateIsNotNull(count), work, exit);
  builder.SetInsertPoint(work);
  builder.CreateCall(&body, {share->getArg(2), builder.CreateAdd(share->getArg(3), start), count});
  builder.CreateBr(exit);
  IRBuilder<>(exit).CreateRetVoid();
  return share;
}

} // namespace

Function *shareAmongTeam(Function &body, Constant *location) {
  Function *team = makeHelper(body, body.getFunctionType(), body.getName() + ".team");
  IRBuilder<> builder(BasicBlock::Create(body.getContext(), "entry", team));
  fork(builder, location, makeShare(body, location),
       {team->getArg(0), team->getArg(1), team->getArg(2)});
  builder.CreateRetVoid();
  return team;
}

void announceBarrier(IRBuilder<> &builder, Value *location) {
  Value *thread = ask(builder, "__kmpc_bound_thread_num", location);
  Value *threads = ask(builder, "__kmpc_bound_num_threads", location);
  for (Value *answer : {thread, threads})
    asDeferral(cast<CallInst>(answer));
  asDeferral(CALL_RUNTIME(pagehint_before_barrier, thread, threads));
}

Value *countTeam(IRBuilder<> &builder, Constant *location) {
  constexpr const char *Name = "pagehint.count_team";
  const Function &caller = *builder.GetInsertBlock()->getParent();
  Function *count = caller.getParent()->getFunction(Name);
  if (count == nullptr) {
    count = makeHelper(caller, Callee<void(int *, int *, int *)>::type(caller.getContext()), Name);
    IRBuilder<> inside(BasicBlock::Create(caller.getContext(), "entry", count));
    inside.CreateStore(ask(inside, "__kmpc_bound_num_threads", location), count->getArg(2))
        ->setAtomic(AtomicOrdering::Unordered);
    inside.CreateRetVoid();
  }
  Value *threads = addLocal(builder, builder.getInt32Ty());
  fork(builder, location, count, threads);
  return builder.CreateLoad(builder.getInt32Ty(), threads);
}

} // namespace pagehint
