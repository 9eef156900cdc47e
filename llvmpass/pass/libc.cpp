// Puts before each use of a library what it takes for the run to leave nothing behind: at the least, a fork.
#include "libc.h"

#include "llvm/IR/InlineAsm.h"
#include "llvm/Support/JSON.h"
#include "llvm/Support/Regex.h"

namespace seltzer {
using namespace llvm;
namespace {

// Only a fork undoes what a library does. If that is not libc, even pointers that it gave the set-up need one.
void forkBefore(Instruction &instruction, bool inLibc, StringRef cause) {
    IRBuilder<> builder(&instruction);
    Value *text = builder.CreateGlobalStringPtr(cause, "__seltzer_cause");
    builder.CreateStore(text, runtimeVariable(*instruction.getModule(), "__seltzer_fork_cause", text->getType()));
    callRuntime(builder, inLibc ? "__seltzer_isolate" : "__seltzer_isolate_library", builder.getVoidTy());
}

void treat(CallInst &call, const Function &callee, const Treatment &treatment) {
    if (treatment.forks) forkBefore(call, callee.isIntrinsic() || belongsToLibc(callee), callee.getName());
    IRBuilder<> builder(&call);
    Module &module = *call.getModule();
    Type *word = module.getDataLayout().getIntPtrType(call.getContext());
    if (treatment.takesPath) callRuntime(builder, "__seltzer_use_path", builder.getVoidTy());
    if (treatment.takesFile && !call.arg_empty()) {
        Value *file = call.getArgOperand(0);
        if (file->getType()->isIntOrPtrTy())
            callRuntime(builder, "__seltzer_use_file", builder.getVoidTy(),
                        {file->getType()->isPointerTy() ? builder.CreatePtrToInt(file, word)
                                                        : builder.CreateZExtOrTrunc(file, word)});
    }
    for (Value *argument : call.args())
        if (treatment.fills && argument->getType()->isPointerTy())
            callRuntime(builder, "__seltzer_unprotect", builder.getVoidTy(), {builder.CreatePtrToInt(argument, word)});
    if (treatment.allocates && !call.isMustTailCall()) {
        Constant *flag = runtimeVariable(module, "__seltzer_allocates_for_program", builder.getInt8Ty());
        builder.CreateStore(builder.getInt8(1), flag, /*isVolatile=*/true);
        builder.SetInsertPoint(call.getNextNode());
        builder.CreateStore(builder.getInt8(0), flag, /*isVolatile=*/true);
    }
}

// Gives the program's pointers to a function one that calls it with its treatment. Returns false if that cannot be.
bool treatPointers(Function &function, size_t calls, const Treatment &treatment) {
    size_t uses = 0;
    for (const User *user : function.users()) uses += isa<ConstantExpr>(user) ? user->getNumUses() : 1;
    // A weak function is often absent, and only tested for null.
    if (uses <= calls || function.hasExternalWeakLinkage()) return true;
    if (function.isVarArg()) return false;
    Function *wrapper = Function::Create(function.getFunctionType(), GlobalValue::InternalLinkage,
                                         "treated." + function.getName(), function.getParent());
    wrapper->setAttributes(function.getAttributes());
    function.replaceAllUsesWith(wrapper);
    IRBuilder<> builder(BasicBlock::Create(function.getContext(), "", wrapper));
    CallInst *call = builder.CreateCall(&function, SmallVector<Value *, 8>(make_pointer_range(wrapper->args())));
    call->setAttributes(function.getAttributes());
    builder.CreateRet(call->getType()->isVoidTy() ? nullptr : call);
    treat(*call, function, treatment);
    return true;
}

void useStandIn(Function &function, StringRef name, const Settings &settings) {
    if (name == "abort" && settings.hasOddAbort) name = "odd_abort";
    // The name __seltzer_read is that of the hook for inputs.
    const std::string standIn = "__seltzer_" + (name == "read" ? "read_descriptor" : name.str());
    if (Function *twin = function.getParent()->getFunction(standIn))
        function.replaceAllUsesWith(ConstantExpr::getPointerCast(twin, function.getType()));
    else
        function.setName(standIn);
}

// Only these instructions enter the kernel, or change a register that outlasts the run.
void treatAssembly(Function &function) {
    static const Regex lasting(
        "(^|[^a-z_.])(syscall|sysenter|int|v?ldmxcsr|fldcw|fldenv|fn?init|[fx]+rstor(64)?|frstor|wr[fg]sbase|wrpkru)"
        "([^a-z0-9_]|$)",
        Regex::IgnoreCase);
    for (Instruction &instruction : instructions(function))
        if (const auto *call = dyn_cast<CallBase>(&instruction); call && call->isInlineAsm())
            if (lasting.match(cast<InlineAsm>(call->getCalledOperand())->getAsmString()))
                forkBefore(instruction, true, "assembly");
}

// Such data may lead to the library's functions, or be written where no table of ours has its size.
bool isLibraryData(const GlobalVariable &global) {
    static const Regex linkers(
        "^_*(etext|edata|end|bss_start|data_start|executable_start|dso_handle|cpu_model|cpu_features2)$");
    return global.isDeclaration() && !hasPrefix(global.getName(), "__seltzer_") && !global.hasExternalWeakLinkage() &&
           !belongsToLibc(global) && !belongsToCxxLibrary(global) && boundedSection(global).empty() &&
           !linkers.match(global.getName());
}

// Without threads, a thread's own variables are ordinary globals.
void lowerThreadLocals(Module &module) {
    for (GlobalVariable &global : module.globals()) {
        if (!global.isThreadLocal() || global.isDeclaration() || startsThreads(module)) continue;
        global.setThreadLocal(false);
        for (User *user : make_early_inc_range(global.users())) {
            auto *call = dyn_cast<CallInst>(user);
            if (!call || !calleeOf(*call) || !hasPrefix(calleeOf(*call)->getName(), "llvm.threadlocal")) continue;
            call->replaceAllUsesWith(&global);
            call->eraseFromParent();
        }
    }
}

} // namespace

// Only a run that really calls a function with lasting state pays for a fork, and only from there on.
std::vector<std::string> redirectLibc(Module &module, const Settings &settings) {
    emitFlag(module, "tests_float_flags", testsFloatFlags(module));
    lowerThreadLocals(module);
    std::string alwaysForksFor;
    for (const GlobalVariable &global : module.globals())
        if (isLibraryData(global) || (global.isThreadLocal() && !belongsToCxxLibrary(global)))
            alwaysForksFor = global.getName().str();
    std::vector<std::string> linked;
    for (Function &function : module) {
        if (!function.isDeclaration()) {
            treatAssembly(function);
            continue;
        }
        const Treatment treatment = treatmentOf(function);
        if (!treatment.standIn.empty()) {
            useStandIn(function, treatment.standIn, settings);
        } else if (!treatment.isEmpty()) {
            const std::vector<CallInst *> calls = callsOf(function);
            for (CallInst *call : calls) treat(*call, function, treatment);
            if (!treatPointers(function, calls.size(), treatment)) alwaysForksFor = function.getName().str();
            if (!function.isIntrinsic() && !belongsToLibc(function) && !belongsToCxxLibrary(function) &&
                !function.hasExternalWeakLinkage())
                linked.push_back(json::fixUTF8(function.getName()));
        }
    }
    if (!alwaysForksFor.empty())
        forkBefore(module.getFunction(entryName)->getEntryBlock().front(), false, alwaysForksFor);
    return linked;
}

} // namespace seltzer
