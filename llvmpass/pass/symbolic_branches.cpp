// Finds out for each branch which site decides it, and whether one of its sides only ends the run.
#include "symbolic.h"

#include "llvm/ADT/SCCIterator.h"
#include "llvm/IR/CFG.h"

namespace seltzer {
using namespace llvm;
namespace {

// Follows a condition back through ! and through the last operand of && and ||.
unsigned labelOf(const Value *condition) {
    constexpr unsigned longestChain = 8;
    unsigned negated = 0;
    for (unsigned length = 0; length < longestChain; length++) {
        const auto *instruction = dyn_cast<Instruction>(condition);
        if (!instruction) break;
        if (const auto site = siteOf(*instruction)) return (2 * *site) + negated;
        if (const auto *phi = dyn_cast<PHINode>(instruction)) {
            condition = phi->getIncomingValue(phi->getNumIncomingValues() - 1);
        } else if (instruction->getOpcode() == Instruction::Xor) {
            condition = instruction->getOperand(0);
            negated ^= 1;
        } else {
            break;
        }
    }
    return noLabel;
}

BranchInst *conditionalBranch(BasicBlock &block) {
    auto *branch = dyn_cast<BranchInst>(block.getTerminator());
    return branch && branch->isConditional() ? branch : nullptr;
}

// Whether the run ends soon after entering the block, with no decision and no error on the way.
// Spinning in an empty loop counts as an end.
bool isDeadEnd(const BasicBlock *block, bool returnEnds, unsigned depth = 0) {
    constexpr unsigned mostBlocks = 8;
    constexpr unsigned deepestCall = 2;
    SmallPtrSet<const BasicBlock *, mostBlocks> seen;
    while (seen.size() < mostBlocks) {
        if (!seen.insert(block).second) return true;
        for (const Instruction &instruction : *block) {
            if (tagOf(instruction, "seltzer.goal") == 0U || tagOf(instruction, checkTag)) return false;
            const auto *call = dyn_cast<CallBase>(&instruction);
            if (!call) continue;
            const Function *callee = calleeOf(*call);
            if (!callee || callee->getName().contains("longjmp") || callee->getName() == "__seltzer_read") return false;
            if (!callee->isDeclaration())
                return depth < deepestCall && isDeadEnd(&callee->getEntryBlock(), false, depth + 1);
            if (callee->getName().contains("abort") || callee->getName() == "__seltzer_exit") return true;
        }
        if (isa<UnreachableInst>(block->getTerminator())) return true;
        if (isa<ReturnInst>(block->getTerminator())) return returnEnds;
        block = block->getSingleSuccessor();
        if (!block) break;
    }
    return false;
}

void markDeadEnd(BasicBlock &block, bool returnEnds) {
    BranchInst *branch = conditionalBranch(block);
    if (!branch) return;
    const bool trueEnds = isDeadEnd(branch->getSuccessor(0), returnEnds);
    const bool falseEnds = isDeadEnd(branch->getSuccessor(1), returnEnds);
    if (trueEnds != falseEnds) tag(*branch, survivalTag, falseEnds ? 1 : 0);
}

} // namespace

void labelBranches(Function &function) {
    for (BasicBlock &block : function)
        if (BranchInst *branch = conditionalBranch(block)) tag(*branch, labelTag, labelOf(branch->getCondition()));
}

// Leaving a loop of main for its return is no dead end, or no traced run would ever leave that loop.
void markDeadEnds(Module &module) {
    for (Function &function : module) {
        if (function.isDeclaration()) continue;
        const bool isMain = function.getName() == "program.main";
        for (auto component = scc_begin(&function); !component.isAtEnd(); ++component)
            for (BasicBlock *block : *component) markDeadEnd(*block, isMain && !component.hasCycle());
    }
}

} // namespace seltzer
