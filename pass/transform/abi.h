// Takes the runtime's types from their declarations in the ABI, so that the two cannot drift apart.
#pragma once

#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/Module.h>
#include <pagehint/hint_abi.h>

namespace pagehint {

template <typename T>
llvm::Type *typeOf(llvm::LLVMContext &context) {
  if constexpr (std::is_void_v<T>)
    return llvm::Type::getVoidTy(context);
  else if constexpr (std::is_pointer_v<T>)
    return llvm::PointerType::getUnqual(context);
  else
    return llvm::Type::getIntNTy(context, 8 * sizeof(T));
}

template <typename Signature>
struct Callee;

template <typename Result, typename... Parameters>
struct Callee<Result(Parameters...)> {
  static llvm::FunctionType *type(llvm::LLVMContext &context) {
    return llvm::FunctionType::get(typeOf<Result>(context), {typeOf<Parameters>(context)...},
                                   false);
  }

  static llvm::CallInst *call(llvm::IRBuilder<> &builder, llvm::StringRef name,
                              std::array<llvm::Value *, sizeof...(Parameters)> arguments) {
    llvm::Module &module = *builder.GetInsertBlock()->getModule();
    llvm::CallInst *call =
        builder.CreateCall(module.getOrInsertFunction(name, type(builder.getContext())),
                           llvm::ArrayRef(arguments.data(), arguments.size()));
    call->setDoesNotThrow();
    return call;
  }
};

} // namespace pagehint

#define CALL_RUNTIME(name, ...) Callee<decltype(name)>::call(builder, #name, {__VA_ARGS__})
