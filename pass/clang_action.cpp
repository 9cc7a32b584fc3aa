#include "clang_action.h"

#include <clang/AST/ASTConsumer.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendPluginRegistry.h>

using namespace clang;

namespace {

void (*passRegistration)(llvm::PassBuilder &) = nullptr;

class AddPassAction final : public PluginASTAction {
  std::unique_ptr<ASTConsumer> CreateASTConsumer(CompilerInstance &compiler, StringRef) override {
    compiler.getCodeGenOpts().PassBuilderCallbacks.emplace_back(passRegistration);
    return std::make_unique<ASTConsumer>();
  }

  bool ParseArgs(const CompilerInstance &, const std::vector<std::string> &) override {
    return true;
  }

  ActionType getActionType() override { return AddBeforeMainAction; }
};

} // namespace

void pagehintAddClangAction(void (*registerPass)(llvm::PassBuilder &)) {
  passRegistration = registerPass;
  static const FrontendPluginRegistry::Add<AddPassAction> Registration(
      "pagehint", "insert prefetch and release hints");
}
