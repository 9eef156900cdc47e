// Tracks the calling context, and charges loops and calls to the step budget.
#include "pass.h"

#include "llvm/ADT/SCCIterator.h"
#include "llvm/Analysis/CallGraph.h"

namespace seltzer {
using namespace llvm;
namespace {

// Recursion deeper than this no longer changes the hash, or each level would be a new context to cover.
constexpr unsigned deepestContext = 24;
// A step stands for about this many -O0 instructions, which take a few nanoseconds.
constexpr unsigned instructionsPerStep = 32;
// Between a quick strlen and a slow printf.
constexpr unsigned instructionsPerLibcCall = 16 * instructionsPerStep;

// A function whose address is taken may reach itself through a pointer, which the call graph does not show.
SmallPtrSet<const Function *, 16> findRecursive(Module &module) {
    SmallPtrSet<const Function *, 16> recursive;
    CallGraph graph(module);
    for (auto component = scc_begin(&graph); !component.isAtEnd(); ++component)
        if (component.hasCycle())
            for (const CallGraphNode *node : *component) recursive.insert(node->getFunction());
    for (const Function &function : module)
        if (function.hasAddressTaken()) recursive.insert(&function);
    return recursive;
}

bool entersProgram(const CallInst &call) {
    const Function *callee = calleeOf(call);
    if (call.isMustTailCall() || call.isInlineAsm()) return false;
    // A second return from setjmp must also restore the frame.
    return !callee || !callee->isDeclaration() || call.canReturnTwice();
}

// Spreads the numbers of the calls, so that their sums seldom meet.
uint32_t contextBits(uint64_t call) {
    uint64_t bits = (call + 1) * 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 29) * 0xbf58476d1ce4e5b9;
    return static_cast<uint32_t>(bits >> 32) << DEPTH_BITS;
}

size_t sizeOf(const BasicBlock &block) {
    size_t size = 0;
    for (const Instruction &instruction : block) {
        const auto *call = dyn_cast<CallInst>(&instruction);
        const Function *callee = call ? calleeOf(*call) : nullptr;
        const bool callsLibc =
            callee && callee->isDeclaration() && !callee->isIntrinsic() && !hasPrefix(callee->getName(), "__seltzer_");
        size += callsLibc ? instructionsPerLibcCall : 1;
    }
    return size;
}

void chargeSteps(Instruction &before, size_t instructions) {
    IRBuilder<> builder(&before);
    callRuntime(builder, "__seltzer_step", builder.getVoidTy(),
                {builder.getInt32(1 + instructions / instructionsPerStep)});
}

// Every cycle has an edge that leads back in the order of the blocks, so no loop analysis is needed.
// Returns the size of the function.
size_t chargeLoops(Function &function) {
    DenseMap<const BasicBlock *, size_t> starts;
    size_t size = 0;
    for (BasicBlock &block : function) {
        starts[&block] = size;
        size += sizeOf(block);
        size_t span = 0;
        for (const BasicBlock *next : successors(&block))
            if (const auto start = starts.find(next); start != starts.end()) span = size - start->second;
        if (span > 0) chargeSteps(*block.getTerminator(), span);
    }
    return size;
}

} // namespace

// __seltzer_frame sums the hashes of the calls on the stack, and counts those calls in its low bits:
//   %frame = load @__seltzer_frame; ...; store %frame + (hash << 10 | 1); call @f(); store %frame
// Calls by recursive functions, which would overflow those bits, count in __seltzer_recursion instead.
// Both have 32 bits, since a wider value costs i386 its fast instruction selection.
void trackContext(Module &module) {
    const auto recursive = findRecursive(module);
    Type *word = Type::getInt32Ty(module.getContext());
    Constant *currentFrame = runtimeVariable(module, "__seltzer_frame", word);
    Constant *currentRecursion = runtimeVariable(module, "__seltzer_recursion", word);
    uint64_t number = 0;
    for (Function &function : module) {
        if (function.getName() == entryName) continue;
        std::vector<CallInst *> calls;
        for (Instruction &instruction : instructions(function))
            if (auto *call = dyn_cast<CallInst>(&instruction); call && entersProgram(*call)) calls.push_back(call);
        if (calls.empty()) continue;

        IRBuilder<> builder(afterAllocas(function));
        Value *frame = builder.CreateLoad(word, currentFrame);
        const bool recurs = recursive.contains(&function) || function.callsFunctionThatReturnsTwice();
        Value *recursion = recurs ? builder.CreateLoad(word, currentRecursion) : nullptr;
        Value *mask = nullptr;
        if (recursion) mask = builder.CreateAShr(builder.CreateSub(recursion, builder.getInt32(deepestContext)), 31);
        for (CallInst *call : calls) {
            builder.SetInsertPoint(call);
            const uint32_t hash = contextBits(number++);
            Value *increment = recursion ? builder.CreateAnd(mask, hash) : builder.getInt32(hash | 1);
            builder.CreateStore(builder.CreateAdd(frame, increment), currentFrame);
            if (recursion) builder.CreateStore(builder.CreateAdd(recursion, builder.getInt32(1)), currentRecursion);
            builder.SetInsertPoint(call->getNextNode());
            builder.CreateStore(frame, currentFrame);
            if (recursion) builder.CreateStore(recursion, currentRecursion);
        }
    }
}

void countSteps(Module &module) {
    const auto recursive = findRecursive(module);
    for (Function &function : module) {
        if (function.isDeclaration()) continue;
        const size_t size = chargeLoops(function);
        // A call runs only a part of a large function, but half is a fair guess.
        if (size >= instructionsPerStep || recursive.contains(&function))
            chargeSteps(*afterAllocas(function), size / 2);
    }
}

//   call void @__seltzer_step(i32 n)   becomes   if ((__seltzer_steps -= n) < 0) __seltzer_step(0);
void inlineSteps(Module &module) {
    Function *step = module.getFunction("__seltzer_step");
    if (!step) return;
    for (CallInst *call : callsOf(*step)) {
        IRBuilder<> builder(call);
        Constant *budget = runtimeVariable(module, "__seltzer_steps", builder.getInt32Ty());
        Value *left = builder.CreateSub(builder.CreateLoad(builder.getInt32Ty(), budget), call->getArgOperand(0));
        builder.CreateStore(left, budget);
        branchRarely(builder, builder.CreateICmpSLT(left, builder.getInt32(0)));
        builder.CreateCall(step, {builder.getInt32(0)});
        call->eraseFromParent();
    }
}

} // namespace seltzer
