// Marks the calls that may be a program's set-up, so that the runtime can stand in for them.
#include "inputs.h"

#include "llvm/ADT/SCCIterator.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/IR/CFG.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

namespace seltzer {
using namespace llvm;
namespace {

// Set-up is called by main, by the harness that main calls, or by a helper of that.
constexpr unsigned deepestCaller = 2;

bool fitsWord(const Type *type, const Module &module) {
    return type->isPointerTy() || (type->isIntegerTy() && !type->isIntegerTy(1) &&
                                   type->getIntegerBitWidth() <= module.getDataLayout().getPointerSizeInBits());
}

bool canStandIn(const CallInst &call) {
    const Module &module = *call.getModule();
    return !call.isMustTailCall() && !call.doesNotReturn() && call.arg_size() <= SET_UP_ARGUMENTS &&
           (call.getType()->isVoidTy() || fitsWord(call.getType(), module)) &&
           all_of(call.args(), [&](const Value *argument) { return fitsWord(argument->getType(), module); });
}

// Only a function that calls others or loops can take long enough.
bool mayTakeLong(const Function &function) {
    constexpr unsigned leastBlocks = 4;
    return function.size() >= leastBlocks || any_of(instructions(function), [](const Instruction &each) {
               const Function *callee = isa<CallInst>(each) ? calleeOf(cast<CallInst>(each)) : nullptr;
               return callee && !callee->isDeclaration();
           });
}

std::vector<CallInst *> callsOutsideLoops(Function &function) {
    SmallPtrSet<const BasicBlock *, 32> once;
    for (auto component = scc_begin(&function); !component.isAtEnd(); ++component)
        if (!component.hasCycle()) once.insert(component->front());
    std::vector<CallInst *> calls;
    for (Instruction &instruction : instructions(function)) {
        auto *call = dyn_cast<CallInst>(&instruction);
        const Function *callee = call ? calleeOf(*call) : nullptr;
        if (callee && !callee->isDeclaration() && !readsString(*callee) && once.contains(call->getParent()) &&
            mayTakeLong(*callee))
            calls.push_back(call);
    }
    return calls;
}

//   r = f(a)   becomes   if (__seltzer_recall(n, a)) r = __seltzer_recalled; else __seltzer_remember(n, r = f(a));
void allowStandIn(CallInst &call, unsigned number) {
    call.setIsNoInline(); // or its own variables would lie in the frame that a memo restores
    IRBuilder<> builder(&call);
    Module &module = *call.getModule();
    Type *word = module.getDataLayout().getIntPtrType(call.getContext());
    auto asWord = [&](Value *value) {
        return value->getType()->isPointerTy() ? builder.CreatePtrToInt(value, word) : builder.CreateZExt(value, word);
    };
    SmallVector<Value *, SET_UP_ARGUMENTS + 1> arguments{builder.getInt32(number)};
    for (unsigned i = 0; i < SET_UP_ARGUMENTS; i++)
        arguments.push_back(i < call.arg_size() ? asWord(call.getArgOperand(i)) : ConstantInt::get(word, 0));
    Value *recalled = callRuntime(builder, "__seltzer_recall", builder.getInt8Ty(), arguments);
    Instruction *standIn = nullptr;
    Instruction *real = nullptr;
    SplitBlockAndInsertIfThenElse(builder.CreateIsNotNull(recalled), &call, &standIn, &real);
    Instruction *rejoin = call.getNextNode();
    call.moveBefore(real);
    Value *result = ConstantInt::get(word, 0);
    if (!call.use_empty()) {
        builder.SetInsertPoint(rejoin);
        PHINode *either = builder.CreatePHI(call.getType(), 2);
        call.replaceAllUsesWith(either);
        builder.SetInsertPoint(standIn);
        Value *kept = builder.CreateLoad(word, runtimeVariable(module, "__seltzer_recalled", word));
        either->addIncoming(call.getType()->isPointerTy() ? builder.CreateIntToPtr(kept, call.getType())
                                                          : builder.CreateTrunc(kept, call.getType()),
                            standIn->getParent());
        either->addIncoming(&call, real->getParent());
    }
    builder.SetInsertPoint(real);
    if (!call.getType()->isVoidTy()) result = asWord(&call);
    callRuntime(builder, "__seltzer_remember", builder.getVoidTy(), {builder.getInt32(number), result});
}

bool readsBytes(Module &module) {
    Function *read = module.getFunction("__seltzer_read");
    return read && any_of(callsOf(*read), [](const CallInst *call) {
               const auto *kind = dyn_cast<ConstantInt>(call->getArgOperand(0));
               return kind &&
                      (kind->equalsInt(KIND_UNTYPED) || kind->equalsInt(KIND_INT8) || kind->equalsInt(KIND_UINT8));
           });
}

} // namespace

void markSetUp(Module &module) {
    Function *main = module.getFunction("program.main");
    if (!main || !readsBytes(module)) return;
    SetVector<Function *> callers;
    callers.insert(main);
    std::vector<CallInst *> chosen;
    for (size_t depth = 0, done = 0; depth <= deepestCaller; depth++) {
        for (const size_t end = callers.size(); done < end; done++) {
            for (CallInst *call : callsOutsideLoops(*callers[done])) {
                callers.insert(calleeOf(*call));
                if (canStandIn(*call) && chosen.size() < MAX_SET_UP_CALLS) chosen.push_back(call);
            }
        }
    }
    for (unsigned number = 0; number < chosen.size(); number++) allowStandIn(*chosen[number], number);
}

} // namespace seltzer
