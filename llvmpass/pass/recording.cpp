// Adds the code that counts and records each Boolean instruction.
#include "pass.h"

namespace seltzer {
using namespace llvm;
namespace {

// Recording on each edge doubles the code of a site, which only a small program can afford to compile.
constexpr size_t mostSitesOnEdges = 400;

// Equality has no sign of its own; sign extension keeps -1 next to 0.
bool hasSignedOperands(const Instruction &instruction) {
    const auto *comparison = dyn_cast<ICmpInst>(&instruction);
    return comparison && !comparison->isUnsigned() && comparison->getOperand(0)->getType()->isIntegerTy();
}

// Widens both operands to 64 bits. Of wider integers, the halves that decide the comparison stand in.
std::pair<Value *, Value *> widenOperands(IRBuilder<> &builder, Instruction &instruction) {
    if (!isa<CmpInst>(instruction)) return {builder.getInt64(1), builder.getInt64(0)};
    Type *word = builder.getInt64Ty();
    Value *left = instruction.getOperand(0);
    Value *right = instruction.getOperand(1);
    if (left->getType()->isIntegerTy() && left->getType()->getIntegerBitWidth() > 64) {
        Value *leftHigh = builder.CreateLShr(left, 64);
        Value *rightHigh = builder.CreateLShr(right, 64);
        Value *differ = builder.CreateICmpNE(leftHigh, rightHigh);
        left = builder.CreateSelect(differ, leftHigh, left);
        right = builder.CreateSelect(differ, rightHigh, right);
    }
    auto widen = [&](Value *operand) {
        if (operand->getType()->isPointerTy()) return builder.CreatePtrToInt(operand, word);
        if (operand->getType()->isFloatingPointTy())
            return builder.CreateBitCast(builder.CreateFPCast(operand, builder.getDoubleTy()), word);
        return builder.CreateIntCast(operand, word, hasSignedOperands(instruction));
    };
    return {widen(left), widen(right)};
}

// The outcome, 2 * site + direction, indexes the runtime's counts.
Value *outcomeOf(IRBuilder<> &builder, Value &direction, unsigned site) {
    return builder.CreateAdd(builder.CreateZExt(&direction, builder.getInt32Ty()), builder.getInt32(2 * site));
}

//   %c = icmp slt i32 %x, %y   becomes   %c = call i1 @__seltzer_slt32(i32 site, i32 %x, i32 %y)
// One call in place of the comparison is the least code there can be, and code size is compile time.
bool replaceByCall(Instruction &instruction, unsigned site) {
    auto *comparison = dyn_cast<ICmpInst>(&instruction);
    if (!comparison) return false;
    const Type *type = comparison->getOperand(0)->getType();
    if (!type->isIntegerTy(32) && !type->isIntegerTy(64)) return false;
    IRBuilder<> builder(comparison);
    const std::string hook =
        ("__seltzer_" + CmpInst::getPredicateName(comparison->getPredicate()) + (type->isIntegerTy(32) ? "32" : "64"))
            .str();
    comparison->replaceAllUsesWith(
        callRuntime(builder, hook, builder.getInt1Ty(),
                    {builder.getInt32(site), comparison->getOperand(0), comparison->getOperand(1)}));
    comparison->eraseFromParent();
    return true;
}

void recordByCall(Instruction &instruction, unsigned site) {
    if (replaceByCall(instruction, site)) return;
    IRBuilder<> builder(instruction.getNextNode());
    Value *outcome = outcomeOf(builder, instruction, site);
    const auto [left, right] = widenOperands(builder, instruction);
    callRuntime(builder, "__seltzer_compare", builder.getVoidTy(), {outcome, left, right});
}

// Counts stop at their greatest value, as the runtime's do.
void increment(IRBuilder<> &builder, Value *count) {
    Value *before = builder.CreateLoad(builder.getInt8Ty(), count);
    Value *room = builder.CreateICmpNE(before, builder.getInt8(UINT8_MAX));
    builder.CreateStore(builder.CreateAdd(before, builder.CreateZExt(room, builder.getInt8Ty())), count);
}

//   __seltzer_counts[outcome]++;
//   if (__seltzer_watch[site]) __seltzer_observe(outcome, left, right);
// A site that no longer matters is not watched, and costs a count and a test.
void recordBefore(Instruction &before, Instruction &instruction, Value &direction, unsigned site) {
    IRBuilder<> builder(&before);
    Value *pair = runtimeByte(builder, "__seltzer_counts", builder.getInt32(2 * site));
    Type *index = instruction.getModule()->getDataLayout().getIntPtrType(builder.getContext());
    Value *count = builder.CreateGEP(builder.getInt8Ty(), pair, builder.CreateZExt(&direction, index));
    increment(builder, count);
    Value *watch = runtimeByte(builder, "__seltzer_watch", builder.getInt32(site));
    branchRarely(builder, builder.CreateIsNotNull(builder.CreateLoad(builder.getInt8Ty(), watch)));
    Value *outcome = outcomeOf(builder, direction, site);
    const auto [left, right] = widenOperands(builder, instruction);
    callRuntime(builder, "__seltzer_observe", builder.getVoidTy(), {outcome, left, right});
}

// On an edge of the site's own branch the direction is a constant, so the result need not leave the flags.
void recordInline(Instruction &instruction, unsigned site, bool onEdges) {
    auto *branch = dyn_cast<BranchInst>(instruction.getNextNode());
    if (!onEdges || !decidesBranch(instruction, branch) || branch->getSuccessor(0) == branch->getSuccessor(1)) {
        recordBefore(*instruction.getNextNode(), instruction, instruction, site);
        return;
    }
    for (const bool direction : {true, false}) {
        BasicBlock *from = branch->getParent();
        BasicBlock *to = branch->getSuccessor(direction ? 0 : 1);
        BasicBlock *edge = BasicBlock::Create(from->getContext(), "", from->getParent(), from->getNextNode());
        to->replacePhiUsesWith(from, edge);
        branch->setSuccessor(direction ? 0 : 1, edge);
        IRBuilder<> builder(edge);
        recordBefore(*builder.CreateBr(to), instruction, *builder.getInt1(direction), site);
    }
}

// Lets blind runs jump past the chain of comparisons that a switch has become, and count only the arm that they take:
//   if (__seltzer_blind) switch (x) { case 1: __seltzer_counts[outcome]++; goto first; ... } else the chain
void bypassChain(const Sites &sites, unsigned first) {
    constexpr unsigned leastCases = 3;
    Instruction *start = sites[first].instruction;
    const unsigned cases = tagOf(*start, casesTag).value_or(0);
    if (cases < leastCases) return;
    std::vector<BranchInst *> branches;
    for (unsigned i = 0; i < cases; i++) {
        Instruction *test = sites[first + i].instruction;
        auto *branch = dyn_cast<BranchInst>(test->getNextNode());
        auto hasPhi = [](const BasicBlock *block) { return isa<PHINode>(block->front()); };
        if (!decidesBranch(*test, branch) || any_of(branch->successors(), hasPhi)) return;
        branches.push_back(branch);
    }
    IRBuilder<> builder(start);
    Value *blind = builder.CreateIsNotNull(builder.CreateLoad(
        builder.getInt8Ty(), runtimeVariable(*start->getModule(), "__seltzer_blind", builder.getInt8Ty())));
    BasicBlock *head = start->getParent();
    BasicBlock *chain = head->splitBasicBlock(start);
    auto newBlock = [&] { return BasicBlock::Create(head->getContext(), "", head->getParent(), chain); };
    auto countOnTheWay = [&](unsigned outcome, BasicBlock *to) {
        IRBuilder<> edge(newBlock());
        increment(edge, runtimeByte(edge, "__seltzer_counts", edge.getInt32(outcome)));
        return edge.CreateBr(to)->getParent();
    };
    BasicBlock *jump = newBlock();
    head->getTerminator()->eraseFromParent();
    BranchInst::Create(jump, chain, blind, head);
    BasicBlock *otherwise = countOnTheWay(2 * (first + cases - 1), branches.back()->getSuccessor(1));
    SwitchInst *choice = SwitchInst::Create(start->getOperand(0), otherwise, cases, jump);
    for (unsigned i = 0; i < cases; i++)
        choice->addCase(cast<ConstantInt>(sites[first + i].instruction->getOperand(1)),
                        countOnTheWay(2 * (first + i) + 1, branches[i]->getSuccessor(0)));
}

// The runtime's version of the function records each pair of bytes under this site.
void recordBytes(CallInst &call, unsigned site) {
    IRBuilder<> builder(&call);
    Module &module = *call.getModule();
    builder.CreateStore(builder.getInt32(site), runtimeVariable(module, "__seltzer_byte_site", builder.getInt32Ty()));
    const std::string name = "__seltzer_" + calleeOf(call)->getName().ltrim('\01').str();
    call.setCalledFunction(module.getOrInsertFunction(name, call.getFunctionType()));
    call.setAttributes({}); // libc's function only reads memory; ours does not
}

bool matchesTwoValues(const Instruction &site) {
    const auto *comparison = dyn_cast<ICmpInst>(&site);
    const bool mayMatch = comparison ? comparison->isEquality() && hasSignedOperands(site)
                                     : isByteComparison(site) && cast<CallInst>(site).arg_size() > 2;
    return mayMatch && !isa<Constant>(site.getOperand(0)) && !isa<Constant>(site.getOperand(1));
}

} // namespace

std::uint8_t siteFlags(const Site &site) {
    return (site.followsXor ? RECORD_XOR : 0) | (hasSignedOperands(*site.instruction) ? RECORD_SIGNED : 0) |
           (isa<FCmpInst>(site.instruction) ? RECORD_FLOAT : 0) |
           (matchesTwoValues(*site.instruction) ? SITE_MATCHES : 0);
}

void recordSites(const Sites &sites, Mode mode, const Functions &hot) {
    auto isKept = [&](const Site &site) {
        return mode != Mode::Optimized || hot.contains(site.instruction->getFunction());
    };
    const bool onEdges = static_cast<size_t>(count_if(sites, isKept)) <= mostSitesOnEdges;
    for (unsigned site = 0; site < sites.size() && mode == Mode::Optimized; site++)
        if (isKept(sites[site])) bypassChain(sites, site);
    // Backwards, so that splitting a block moves few instructions.
    for (unsigned site = sites.size(); site-- > 0;) {
        Instruction &instruction = *sites[site].instruction;
        if (!isKept(sites[site])) continue;
        if (mode == Mode::Tracing)
            tag(instruction, "seltzer.site", site);
        else if (!instruction.getType()->isIntegerTy(1))
            recordBytes(cast<CallInst>(instruction), site);
        else if (mode == Mode::Optimized)
            recordInline(instruction, site, onEdges);
        else
            recordByCall(instruction, site);
    }
}

} // namespace seltzer
