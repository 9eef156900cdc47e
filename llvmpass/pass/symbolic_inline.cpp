// Inlines the functions that only compute a number, so that a chain of && through their calls can be merged.
#include "symbolic.h"

#include "llvm/Transforms/Utils/Cloning.h"

namespace seltzer {

using namespace llvm;

namespace {

constexpr unsigned largestPredicate = 200;
constexpr unsigned deepestPredicate = 3;
// The tracing build may grow by this many instructions, and a quarter of its size.
constexpr unsigned spareInstructions = 20000;

bool isPredicate(const Function &function) {
    if (function.isDeclaration() || function.isVarArg() || !function.getReturnType()->isIntegerTy() ||
        function.getInstructionCount() > largestPredicate)
        return false;
    SmallPtrSet<const BasicBlock *, 16> earlier;
    for (const BasicBlock &block : function) {
        earlier.insert(&block);
        if (any_of(successors(&block), [&](const BasicBlock *next) { return earlier.contains(next); })) return false;
    }
    return none_of(instructions(function), [](const Instruction &each) {
        return isa<CallInst, AllocaInst>(each) || (isa<StoreInst>(each) && !tagOf(each, "seltzer.goal"));
    });
}

// A call that returns a bool is a site, which a copy of its result carries on.
void keepSite(CallInst &call) {
    if (!siteOf(call)) return;
    auto *copy = cast<Instruction>(IRBuilder<>(call.getNextNode()).CreateFreeze(&call));
    copy->copyMetadata(call);
    call.replaceUsesWithIf(copy, [&](const Use &use) { return use.getUser() != copy; });
}

} // namespace

void inlinePredicates(Module &module) {
    int64_t room = spareInstructions + module.getInstructionCount() / 4;
    for (unsigned depth = 0; depth < deepestPredicate; depth++) {
        for (Function &function : module) {
            if (function.use_empty() || !isPredicate(function)) continue;
            for (CallInst *call : callsOf(function)) {
                if (call->getCalledFunction() != &function) continue;
                if ((room -= function.getInstructionCount()) < 0) return;
                keepSite(*call);
                InlineFunctionInfo unused;
                InlineFunction(*call, unused);
            }
        }
    }
}

} // namespace seltzer
