// Makes every decision of the program a Boolean instruction, and numbers those.
#include "libc.h"

#include "llvm/ADT/MapVector.h"

namespace seltzer {
using namespace llvm;
namespace {

// A call through a pointer is compared with at most this many of the functions that it may call.
// Drivers have hundreds with one type, and each comparison costs every such call.
constexpr size_t mostCallees = 16;

void moveEdge(BasicBlock &to, const BasicBlock &oldSource, BasicBlock &newSource) {
    for (PHINode &phi : to.phis()) phi.setIncomingBlock(phi.getBasicBlockIndex(&oldSource), &newSource);
}

// A chain of equalities shows each case's value to the search; LLVM's binary search would not.
void lowerSwitch(SwitchInst &choice) {
    BasicBlock *origin = choice.getParent();
    BasicBlock *following = origin->getNextNode();
    auto newBlock = [&] { return BasicBlock::Create(choice.getContext(), "", origin->getParent(), following); };
    IRBuilder<> builder(&choice);
    unsigned left = choice.getNumCases();
    if (left == 0) builder.CreateBr(choice.getDefaultDest());
    for (const auto &arm : choice.cases()) {
        BasicBlock *test = builder.GetInsertBlock();
        BasicBlock *next = --left > 0 ? newBlock() : choice.getDefaultDest();
        Value *matches = builder.CreateICmpEQ(choice.getCondition(), arm.getCaseValue());
        if (test == origin && isa<Instruction>(matches))
            tag(*cast<Instruction>(matches), casesTag, choice.getNumCases());
        builder.CreateCondBr(matches, arm.getCaseSuccessor(), next);
        moveEdge(*arm.getCaseSuccessor(), *origin, *test);
        if (left > 0) builder.SetInsertPoint(next);
    }
    moveEdge(*choice.getDefaultDest(), *origin, *builder.GetInsertBlock());
    choice.eraseFromParent();
}

bool isBoolean(const Instruction &instruction) {
    if (!instruction.getType()->isIntegerTy(1)) return false;
    if (const auto *call = dyn_cast<CallInst>(&instruction)) return !call->isMustTailCall();
    return isa<CmpInst, TruncInst, ExtractValueInst>(instruction);
}

// Clang spells the operator ! as a xor on i1, which is not the arithmetic that the paper means.
bool isXor(const Instruction &instruction) {
    return instruction.getOpcode() == Instruction::Xor && !instruction.getType()->isIntegerTy(1);
}

} // namespace

bool isByteComparison(const Instruction &instruction) {
    const auto *call = dyn_cast<CallInst>(&instruction);
    const Function *callee = call ? calleeOf(*call) : nullptr;
    return callee && comparesBytes(*callee);
}

void lowerSwitches(Function &function) {
    for (BasicBlock &block : function)
        if (auto *choice = dyn_cast<SwitchInst>(block.getTerminator()); choice && !tagOf(*choice, quietTag))
            lowerSwitch(*choice);
}

//   call void %f()   becomes   icmp eq ptr %f, @first; icmp eq ptr %f, @second; ...; call void %f()
void exposeCallees(Module &module) {
    MapVector<FunctionType *, SmallVector<Function *, 4>> candidates;
    for (Function &function : module)
        if (!function.isDeclaration() && function.hasAddressTaken())
            candidates[function.getFunctionType()].push_back(&function);
    for (Function &function : module) {
        for (Instruction &instruction : instructions(function)) {
            auto *call = dyn_cast<CallInst>(&instruction);
            if (!call || !call->isIndirectCall()) continue;
            IRBuilder<> builder(call);
            Value *callee = call->getCalledOperand();
            for (Function *candidate :
                 ArrayRef<Function *>(candidates[call->getFunctionType()]).take_front(mostCallees))
                builder.CreateICmpEQ(callee, candidate);
        }
    }
}

Sites numberSites(Module &module) {
    Sites sites;
    for (Function &function : module) {
        for (BasicBlock &block : function) {
            bool followsXor = false;
            for (Instruction &instruction : block) {
                followsXor = followsXor || isXor(instruction);
                if ((isBoolean(instruction) && !tagOf(instruction, quietTag)) || isByteComparison(instruction))
                    sites.push_back({&instruction, followsXor});
            }
        }
    }
    return sites;
}

// Whether the branch follows the site at once, so that no goal can be covered between them.
bool decidesBranch(const Instruction &site, const BranchInst *branch) {
    return branch && branch->isConditional() && branch->getCondition() == &site && site.getNextNode() == branch;
}

// Only the tracing build tags its sites, since metadata on each of them slows compiling.
std::optional<unsigned> siteOf(const Instruction &instruction) { return tagOf(instruction, "seltzer.site"); }

} // namespace seltzer
