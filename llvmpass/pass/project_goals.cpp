// Makes a goal of each way that a branch of a project's own source can go.
#include "project.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/IR/DebugInfoMetadata.h"

namespace seltzer {
using namespace llvm;
namespace {

// Clang names the blocks for the statements and operators that it makes them of. It adds branches of its own for
// destructors, static variables, casts and much else.
bool isFromSource(const Instruction &branch) {
    if (const auto *choice = dyn_cast<SwitchInst>(&branch))
        return !hasPrefix(choice->getCondition()->getName(), "cleanup.dest");
    return isa<BranchInst>(branch) && any_of(successors(&branch), [](const BasicBlock *next) {
               return isAmong(next->getName().split('.').first.rtrim("0123456789"),
                              " if while for do cond land lor sw catch ");
           });
}

StringRef describe(const Instruction &branch, const BasicBlock &next) {
    if (isa<SwitchInst>(branch)) return branch.getSuccessor(0) == &next ? "default" : "case";
    return branch.getSuccessor(0) == &next ? "true" : "false";
}

// A case is where its statements are, and a condition where it is computed.
const DILocation *locate(const Instruction &branch, const BasicBlock &next) {
    if (isa<SwitchInst>(branch) && hasPrefix(next.getName(), "sw.") && !hasPrefix(next.getName(), "sw.epilog"))
        for (const Instruction &instruction : next)
            if (instruction.getDebugLoc()) return instruction.getDebugLoc();
    const auto *condition = dyn_cast<Instruction>(branch.getOperand(0));
    return condition && condition->getDebugLoc() && condition->getDebugLoc().getLine() > 0 ? condition->getDebugLoc()
                                                                                           : branch.getDebugLoc();
}

// Returns a block that only this branch leads to, and that leads on to next.
BasicBlock *ownBlock(Instruction &branch, BasicBlock &next) {
    BasicBlock *from = branch.getParent();
    if (next.getUniquePredecessor() == from) return &next;
    BasicBlock *edge = BasicBlock::Create(next.getContext(), "", from->getParent(), from->getNextNode());
    BranchInst::Create(&next, edge);
    next.replacePhiUsesWith(from, edge);
    branch.replaceSuccessorWith(&next, edge);
    return edge;
}

} // namespace

void markSourceBranches(Function &function, goal_kind kind, Goals &goals) {
    if (function.hasFnAttribute(systemAttribute) || function.hasFnAttribute(driverAttribute)) return;
    std::vector<Instruction *> branches;
    for (BasicBlock &block : function) {
        if (succ_size(&block) < 2) continue;
        if (isFromSource(*block.getTerminator()))
            branches.push_back(block.getTerminator());
        else
            tag(*block.getTerminator(), quietTag, 1);
    }
    for (Instruction *branch : branches) {
        tag(*branch, sourceBranchTag, 1);
        for (BasicBlock *next : SmallSetVector<BasicBlock *, 4>(succ_begin(branch), succ_end(branch))) {
            const DILocation *place = locate(*branch, *next);
            if (!place) continue;
            goals.places.push_back({static_cast<unsigned>(goals.kinds.size()), pathOf(*place->getFile()),
                                    function.getName().str(), place->getLine(), place->getColumn(),
                                    describe(*branch, *next)});
            goals.add(*ownBlock(*branch, *next)->getFirstInsertionPt(), kind);
        }
    }
}

} // namespace seltzer
