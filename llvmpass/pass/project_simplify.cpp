// Melts the thin layers of system headers, such as iterators, into a project's own code. What is left to search is
// the comparisons of that code, and those that decide its branches or compare its strings.
#include "libc.h"
#include "project.h"

#include "llvm/ADT/SCCIterator.h"
#include "llvm/Analysis/CallGraph.h"
#include "llvm/Analysis/InlineCost.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"
#include "llvm/Transforms/Scalar/EarlyCSE.h"
#include "llvm/Transforms/Scalar/SROA.h"
#include "llvm/Transforms/Scalar/SimplifyCFG.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/Local.h"

namespace seltzer {
using namespace llvm;
namespace {

constexpr unsigned largestLayer = 24;
// Each copy of a comparison of strings is a site of its own, whose progress no other hides.
constexpr unsigned largestComparison = 100;

SROAPass splitLocals() {
#if LLVM_VERSION_MAJOR >= 16
    return {SROAOptions::PreserveCFG};
#else
    return {};
#endif
}

bool comparesStrings(const Function &function) {
    return function.getInstructionCount() <= largestComparison && any_of(instructions(function), isByteComparison);
}

// The other steps know libc's functions by their calls, and none of those throws but through a callback.
void callLibcPlainly(Function &function) {
    for (BasicBlock &block : function) {
        auto *invoke = dyn_cast<InvokeInst>(block.getTerminator());
        const Function *callee = invoke ? calleeOf(*invoke) : nullptr;
        if (callee && callee->isDeclaration() && belongsToLibc(*callee) &&
            !isAmong(callee->getName(), " qsort qsort_r bsearch pthread_once "))
            changeToCall(invoke);
    }
}

void inlineLayers(Function &function, const Functions &layers) {
    std::vector<CallBase *> calls;
    for (Instruction &instruction : instructions(function))
        if (auto *call = dyn_cast<CallBase>(&instruction); call && layers.contains(call->getCalledFunction()))
            calls.push_back(call);
    // Backwards, so that splitting a block moves few instructions.
    for (CallBase *call : reverse(calls)) {
        InlineFunctionInfo unused;
        InlineFunction(*call, unused);
    }
}

// Once in a register, a number that was never written would let the optimiser drop the code around it.
void zeroScalars(Function &function) {
    IRBuilder<> builder(afterAllocas(function));
    for (Instruction &instruction : function.getEntryBlock())
        if (auto *local = dyn_cast<AllocaInst>(&instruction);
            local && local->isStaticAlloca() && local->comesBefore(&*builder.GetInsertPoint()))
            if (Type *type = local->getAllocatedType(); type->isIntOrPtrTy() || type->isFloatingPointTy())
                builder.CreateStore(Constant::getNullValue(type), local);
}

void silence(Function &function, bool keepsComparisons) {
    for (Instruction &instruction : instructions(function)) {
        const bool decides =
            instruction.getType()->isIntegerTy(1) || (isa<SwitchInst>(instruction) && !keepsComparisons);
        if (decides && !(keepsComparisons && isa<CmpInst>(instruction))) tag(instruction, quietTag, 1);
    }
}

void addSite(Value *condition, Instruction &before) {
    auto *site = new ICmpInst(&before, CmpInst::ICMP_NE, condition, ConstantInt::getFalse(before.getContext()));
    if (auto *branch = dyn_cast<BranchInst>(&before); branch && branch->isConditional()) branch->setCondition(site);
}

// The search keeps an input for its new outcomes, so each branch needs a site. So does a function that is called
// through a pointer.
void giveBranchesSites(Function &function) {
    bool decides = false;
    for (BasicBlock &block : function) {
        Instruction *terminator = block.getTerminator();
        if (!tagOf(*terminator, sourceBranchTag)) continue;
        decides = true;
        if (isa<SwitchInst>(terminator)) continue;
        if (auto *comparison = dyn_cast<CmpInst>(terminator->getOperand(0)))
            comparison->setMetadata(quietTag, nullptr);
        else
            addSite(terminator->getOperand(0), *terminator);
    }
    if (!decides && function.hasAddressTaken())
        addSite(ConstantInt::getTrue(function.getContext()), *afterAllocas(function));
}

std::vector<Function *> calleesFirst(Module &module) {
    std::vector<Function *> order;
    CallGraph graph(module);
    for (auto component = scc_begin(&graph); !component.isAtEnd(); ++component)
        for (const CallGraphNode *node : *component)
            if (node->getFunction() && !node->getFunction()->isDeclaration()) order.push_back(node->getFunction());
    return order;
}

} // namespace

void simplifyProject(Module &module, ModuleAnalysisManager &analyses) {
    StripDebugInfo(module);
    analyses.invalidate(module, PreservedAnalyses::none());
    auto &functionAnalyses = analyses.getResult<FunctionAnalysisManagerModuleProxy>(module).getManager();
    Functions layers;
    for (Function *function : calleesFirst(module)) {
        if (function->hasFnAttribute(driverAttribute)) continue;
        const bool isSystem = function->hasFnAttribute(systemAttribute);
        callLibcPlainly(*function);
        if (!isSystem) {
            zeroScalars(*function);
            silence(*function, true);
        }
        inlineLayers(*function, layers);
        FunctionPassManager passes;
        if (!function->callsFunctionThatReturnsTwice()) passes.addPass(splitLocals());
        if (isSystem) {
            passes.addPass(EarlyCSEPass());
            passes.addPass(SimplifyCFGPass());
        }
        passes.run(*function, functionAnalyses);
        functionAnalyses.clear(*function, function->getName());
        if (!isSystem) {
            giveBranchesSites(*function);
            continue;
        }
        silence(*function, comparesStrings(*function));
        if ((function->getInstructionCount() <= largestLayer || comparesStrings(*function)) &&
            !function->hasFnAttribute(Attribute::NoInline) && isInlineViable(*function).isSuccess())
            layers.insert(function);
    }
    GlobalDCEPass().run(module, analyses);
}

// A traced run ends at its first exception.
void lowerInvokes(Function &function) {
    for (BasicBlock &block : function)
        if (auto *invoke = dyn_cast<InvokeInst>(block.getTerminator())) changeToCall(invoke);
    EliminateUnreachableBlocks(function);
}

} // namespace seltzer
