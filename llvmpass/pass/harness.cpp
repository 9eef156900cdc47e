// Gives a harness for libFuzzer the meaning that libFuzzer does: its own mutators, its result, and what it must not do.
#include "checks.h"

namespace seltzer {
using namespace llvm;

// The runtime calls them, so they must be listed before unused functions are dropped.
void listCustomMutators(Module &module) {
    PointerType *pointer = PointerType::getUnqual(Type::getInt8Ty(module.getContext()));
    for (const auto &[name, variable] : {std::pair{"program.LLVMFuzzerCustomMutator", "__seltzer_custom_mutator"},
                                         {"program.LLVMFuzzerCustomCrossOver", "__seltzer_custom_crossover"}}) {
        Function *function = module.getFunction(name);
        Constant *value = function ? ConstantExpr::getPointerCast(function, pointer) : Constant::getNullValue(pointer);
        new GlobalVariable(module, pointer, true, GlobalValue::ExternalLinkage, value, variable);
    }
}

void watchHarness(Module &module, const Settings &settings, Goals &goals) {
    Function *harness = module.getFunction("program.LLVMFuzzerTestOneInput");
    if (!harness || !module.getFunction("program.seltzer_input_bytes")) return;
    const bool seeksMisuse = settings.wants(GOAL_MISUSE);
    for (CallInst *call : callsOf(*harness)) {
        if (call->getFunction()->getName() != "program.main" || call->arg_size() != 2 ||
            !call->getType()->isIntegerTy(32))
            continue;
        IRBuilder<> builder(call->getNextNode());
        const unsigned goal = seeksMisuse ? goals.reserve(GOAL_MISUSE) : ERROR_GOAL;
        CallInst *after = callRuntime(builder, "__seltzer_after_harness", builder.getVoidTy(),
                                      {builder.getInt32(goal), call, call->getArgOperand(0), call->getArgOperand(1)});
        if (seeksMisuse) tag(*after, checkTag, goal);
    }
    if (Function *exit = module.getFunction("exit"); exit && seeksMisuse)
        for (CallInst *call : callsOf(*exit)) goals.add(*call, GOAL_MISUSE);
}

} // namespace seltzer
