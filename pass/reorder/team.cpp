#include "reorder/team.h"

#include "reorder/deferral_calls.h"
#include "transform/abi.h"

using namespace llvm;

namespace pagehint {
namespace {

Value *ask(IRBuilder<> &builder, StringRef name) { return Callee<int()>::call(builder, name, {}); }

/// What each thread runs. It takes the thread's two ids, and then the arguments of a body.
Function *makeShare(Function &body) {
  LLVMContext &context = body.getContext();
  Function *share =
      makeHelper(body, Callee<void(int *, int *, void *, size_t, size_t)>::type(context),
                 body.getName() + ".share");
  IRBuilder<> builder(BasicBlock::Create(context, "entry", share));
  Value *thread = builder.CreateZExt(ask(builder, "omp_get_thread_num"), builder.getInt64Ty());
  Value *threads = builder.CreateZExt(ask(builder, "omp_get_num_threads"), builder.getInt64Ty());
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
  builder.CreateCall(body.getParent()->getFunction("__kmpc_fork_call"),
                     {location, builder.getInt32(3), makeShare(body), team->getArg(0),
                      team->getArg(1), team->getArg(2)});
  builder.CreateRetVoid();
  return team;
}

Value *countTeam(IRBuilder<> &builder) { return ask(builder, "omp_get_max_threads"); }

} // namespace pagehint
